"""The upstream area and the basins of any map of directions, as products."""

from dataclasses import dataclass

import numpy as np

from hydroscale._engine.runtime import PIXEL, Map, Stage, Step, stage
from hydroscale._grid import AREA_PER_KM2
from hydroscale._hydrology.conditioning import ELEVATION
from hydroscale._hydrology.network import CODES, CONNECTING, TILE_CODES, Drainage, load_tile
from hydroscale._kernels.network import d8
from hydroscale._workflows.fine.derive.trunks import (
    FINAL,
    SOLVED_TRUNKS,
    SOLVING_TRUNKS,
    SURVEYED,
    TrunkNetwork,
    spread_over_tile,
    survey_rim,
)


@dataclass(frozen=True)
class FineMap(Drainage, TrunkNetwork):
    layers: "MapLayers"

    @property
    def name(self) -> str:
        return self.directions.raster.name

    def blocks_with_land(self) -> list[int]:
        return self.blocks_under(self.layers.codes.keys())


class MapLayers:
    """The products of one of the two maps that are compared, and the steps that make them."""

    def __init__(self, name: str) -> None:
        self.codes = Map(f"{name} codes", np.uint8, missing=d8.NODATA)
        self.uparea = Map(f"{name} upstream area", np.float64, missing=np.nan)
        self.basins = Map(f"{name} basins", np.int32)

    def list_steps(self) -> list[Step[FineMap]]:
        writes, time = [self.codes, self.uparea, self.basins], 60 * PIXEL
        spreading = Stage("spread basins", _spread, tasks=FINAL.keys, reads=SOLVED_TRUNKS, writes=writes, time=time)
        return [*CONNECTING, survey_rims, *SOLVING_TRUNKS, spreading]


OWN, REFERENCE = MapLayers("own"), MapLayers("reference")


@dataclass(frozen=True)
class MapPair:
    own: FineMap
    reference: FineMap


@stage(tasks=CODES.keys, reads=[*TILE_CODES, ELEVATION], writes=SURVEYED, time=8 * PIXEL)
def survey_rims(fine: FineMap, tile: int) -> None:
    survey_rim(load_tile(fine, tile))


def _spread(fine: FineMap, tile: int) -> None:
    spread = spread_over_tile(fine, tile)
    codes, areas, basins = (values[1:-1, 1:-1] for values in (spread.codes, spread.areas, spread.basins))
    fine.layers.codes.write(tile, codes)
    fine.layers.uparea.write(tile, np.where(codes == d8.NODATA, np.nan, areas / AREA_PER_KM2))
    fine.layers.basins.write(tile, basins * (codes != d8.NODATA))
