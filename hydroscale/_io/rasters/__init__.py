"""Maps as users have them, read by window from files, folders, archives and arrays, and written as GeoTIFF or NetCDF.

`sources` opens a `Raster`, and `directions` one of flow directions, whose scheme `inference` can tell. A raster is a
mosaic of `Reader`s, which `gdal` and `arrays` provide. `geotiff` and `netcdf` write files.
"""

from hydroscale._io.rasters.directions import Directions, open_directions
from hydroscale._io.rasters.geotiff import READ_EDGE, Band, write_cog, write_pcraster
from hydroscale._io.rasters.raster import Raster, first_place
from hydroscale._io.rasters.resampling import resample, sample_centres, sample_pixels
from hydroscale._io.rasters.sources import address_of, is_present, open_raster, split_choice
