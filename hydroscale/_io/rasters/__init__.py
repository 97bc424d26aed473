"""Maps as users have them, read by window from files, folders, archives and arrays, and written as GeoTIFF or NetCDF.

`sources` opens a `Raster`, and `directions` one of flow directions. Each kind of container has a `Reader`.
"""
