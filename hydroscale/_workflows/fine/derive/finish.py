"""Write the layers of `derive`."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array, warn
from hydroscale._engine.runtime import OUTPUT, PIXEL, batches_of, stage
from hydroscale._engine.seams import Tile
from hydroscale._grid import AREA_PER_KM2, Window
from hydroscale._hydrology.conditioning import (
    CHANNELS,
    DEM_DIRECTIONS,
    ELEVATION,
    TILE_MEMORY,
    WATER_SHARE,
    TiledDem,
    forced_within,
    load_directions,
)
from hydroscale._hydrology.network import FineStore
from hydroscale._io import TO_MERIT
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from .trunks import FINAL, SOLVED_TRUNKS, SURVEYED, TrunkNetwork, spread_over_tile, survey_rim
from .widths import RIVERS, keep_for_widths

LAYERS = [layers.FLWDIR, layers.UPAREA, layers.UPGRID, layers.STRORD, layers.BASINS, layers.FINE_ELEVTN, layers.HAND]


@dataclass(frozen=True, kw_only=True)
class Hydrography(TiledDem, TrunkNetwork, FineStore):
    """All that the tasks of `derive` know."""


def _warn_of_turned_channels(hydrography: Hydrography, results: dict[int, list[int]]) -> None:
    if turned := sorted(filter(None, results.values())):
        warn(
            f"A channel of {hydrography.edits.name} was turned round at {hydrography.grid.describe_at(*turned[0])}, "
            "as the depression that it ends in spills that way. Draw it on to lower ground, or keep a sink at its end."
        )


@stage(
    tasks=ELEVATION.keys,
    reads=[*DEM_DIRECTIONS, ELEVATION, CHANNELS],
    writes=SURVEYED,
    then=_warn_of_turned_channels,
    time=8 * PIXEL,
)
def survey_rims(hydrography: Hydrography, tile: int) -> list[int]:
    """Survey a tile. Returns the row and column of its first pixel that does not follow a forced channel, if any."""
    survey_rim(Tile(hydrography, tile, codes := load_directions(tile)))
    rows, columns, forced = forced_within(hydrography, hydrography.tiles.window(tile))
    turned = forced["place"][codes[rows + 1, columns + 1] != forced["code"]]
    return list(divmod(int(turned[0]), hydrography.grid.width)) if turned.size else []


@stage(
    tasks=lambda hydrography: batches_of(hydrography.tiles, FINAL.keys()),
    reads=[*SOLVED_TRUNKS, WATER_SHARE],
    writes=[OUTPUT, *RIVERS],
    time=80 * PIXEL,
    memory=TILE_MEMORY,
    output=11 * PIXEL,
)
def write_layers(hydrography: Hydrography, _: int, window: Window, tiles: list[int]) -> None:
    hydrography.write(window, {tile: _layers_of(hydrography, tile) for tile in tiles})


def _layers_of(hydrography: Hydrography, tile: int) -> dict[str, Array]:
    codes, areas, counts, orders, basins, heights, bases = spread_over_tile(hydrography, tile)
    keep_for_widths(hydrography, tile, codes, areas)
    merit, sea = np.empty_like(codes), np.flatnonzero(codes == d8.NODATA)
    d8.translate(codes.ravel(), np.pad(TO_MERIT, (0, 1)), merit.ravel())
    maps = [merit, areas / AREA_PER_KM2, counts, orders, basins, heights, np.subtract(heights, bases, out=bases)]
    for layer, values in zip(LAYERS, maps, strict=True):
        values.ravel()[sea] = layer.off_land
    return {layer.name: values[1:-1, 1:-1] for layer, values in zip(LAYERS, maps, strict=True)}
