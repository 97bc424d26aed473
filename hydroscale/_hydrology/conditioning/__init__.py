"""Make a DEM drain, for `derive` and `hand`: voids, water, flats, passes and inland basins (Yamazaki et al. 2019)."""

from hydroscale._hydrology.conditioning.channels import CHANNELS, carve_channels, forced_within, lay_channels
from hydroscale._hydrology.conditioning.connect import DEM_DIRECTIONS, DRAINING_DEM, load_directions
from hydroscale._hydrology.conditioning.dem import CONDITIONED, ELEVATION, TILE_MEMORY, WATER_SHARE, TiledDem
from hydroscale._hydrology.conditioning.edits import Edits, read_edits
from hydroscale._hydrology.conditioning.elevation import check_max_void, open_dem, read_elevation
from hydroscale._hydrology.conditioning.surface import lower_water, map_water
