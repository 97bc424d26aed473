"""The `rivwth` layer. A river's cross-section may reach into other tiles, so it follows all the other layers."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import LITTLE, OUTPUT, PIXEL, Map, batches_of, stage
from hydroscale._grid import LENGTH_PER_M, TiledGrid, Window, rows_of
from hydroscale._hydrology.conditioning import ELEVATION, WATER_SHARE
from hydroscale._hydrology.network import FineStore
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from hydroscale._kernels.terrain import widths
from hydroscale._kernels.terrain.shores import spread_distances
from hydroscale._kernels.terrain.widths import FAR, MARGIN, Waters

# Of the tiles near water.
RIVERS = Map("river codes", np.uint8, missing=d8.NODATA), Map("river areas", np.int64, size=LITTLE)


def keep_for_widths(fine: TiledGrid, tile: int, codes: Array, areas: Array) -> None:
    if WATER_SHARE.touches(fine, fine.tiles.window(tile).grown(MARGIN)):
        for product, padded in zip(RIVERS, (codes, areas), strict=True):
            product.write(tile, padded[1:-1, 1:-1])


@stage(
    tasks=lambda fine: batches_of(fine.tiles, ELEVATION.keys()),
    reads=[ELEVATION, WATER_SHARE, *RIVERS],
    writes=[OUTPUT],
    time=30 * PIXEL,
)
def measure_widths(fine: FineStore, _: int, window: Window, _tiles: list[int]) -> None:
    wide = window.grown(MARGIN)
    inner = window.slices_in(wide)
    is_land = np.isfinite(ELEVATION.read_window(fine, wide))
    shares = WATER_SHARE.read_window(fine, wide)
    shares[~is_land] = np.nan
    result = np.where(is_land[inner], np.float32(0), np.float32(np.nan))
    rows, columns = np.nonzero(shares[inner] > 0)
    if rows.size:
        # The sea is no bank. The shares of pixels along a bank keep the middle from depending on where it is drawn.
        distances = np.where(is_land & (shares < 1), np.rint(np.nan_to_num(shares) * 2), FAR).astype(np.int16)
        spread_distances(distances, np.flatnonzero(np.pad(distances[1:-1, 1:-1] == FAR, 1)))
        distances[~is_land] = 0
        codes, areas = (product.read_window(fine, wide) for product in RIVERS)
        waters = Waters(shares, distances, areas, codes, rows_of(fine.step_lengths, wide) / LENGTH_PER_M)
        result[rows, columns] = widths.measure_widths(waters, (rows + MARGIN) * wide.shape[1] + columns + MARGIN)
    OUTPUT.write_layer(fine.group, layers.FINE_RIVWTH, window, result)
