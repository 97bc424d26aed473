"""Maps as users have them, read by window from files, folders, archives and arrays, and written as GeoTIFF or NetCDF.

`sources` opens a `Raster`, and `directions` one of flow directions, whose scheme `inference` can tell. A raster is a
mosaic of `Reader`s, which `gdal`, `variables` and `arrays` provide. `geotiff` and `netcdf` write files.
"""
