"""Reading and writing, with no hydrology.

`store` is the Zarr store, `rasters` the maps that users bring and take, and `tables` their tables and vectors.
The modules beside them serve all three: paths and URLs, whole files and direction schemes.
"""
