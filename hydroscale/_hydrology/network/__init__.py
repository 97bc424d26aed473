"""A fine map of directions across its tiles: accumulation, inflow from outside and the numbering of basins."""

from .basins import number_basins
from .drainage import (
    CODES,
    CONNECTING,
    DRAINING,
    FLOW,
    INFLOW,
    TILE_CODES,
    TILE_FLOW,
    Accumulated,
    Drainage,
    accumulate_tile,
    area_threshold,
    load_tile,
    need_land,
    share_directions,
    spread_rows,
    survey_tiles,
)
from .fine_layers import FineStore, create_layers, marking_sea
from .inflow import InflowDrainage, find_inflow
from .sources import ARRAYS, mismatch, reopen
