"""The `rivwth` layer. A river's cross-section may reach into other tiles, so it follows all the other layers."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.maps import ScratchMap
from hydroscale._grid.geodesy import LENGTH_PER_M
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Window
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._io import store
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from hydroscale._kernels.terrain.shores import spread_distances
from hydroscale._kernels.terrain.widths import FAR, MARGIN, Waters, measure_widths


def save_for_widths(plan: Plan, tile: int, codes: Array, areas: Array) -> None:
    if plan.water_share.has(plan.tiles.window(tile).grown(MARGIN)):
        for saved, padded in zip(_maps(plan), (codes, areas), strict=True):
            saved.save(tile, padded[1:-1, 1:-1])


def write_widths(plan: Plan, _: int, window: Window, _tiles: list[int]) -> None:
    wide = window.grown(MARGIN)
    inner, is_land, shares = window.slices_in(wide), np.isfinite(plan.elevation.read(wide)), plan.water_share.read(wide)
    shares[~is_land] = np.nan
    result = np.where(is_land[inner], np.float32(0), np.float32(np.nan))
    rows, columns = np.nonzero(shares[inner] > 0)
    if rows.size:
        # The sea is no bank. The shares of pixels along a bank keep the middle from depending on where it is drawn.
        distances = np.where(is_land & (shares < 1), np.rint(np.nan_to_num(shares) * 2), FAR).astype(np.int16)
        spread_distances(distances, np.flatnonzero(np.pad(distances[1:-1, 1:-1] == FAR, 1)))
        distances[~is_land] = 0
        codes, areas = (saved.read(wide) for saved in _maps(plan))
        waters = Waters(shares, distances, areas, codes, rows_of(plan.step_lengths, wide) / LENGTH_PER_M)
        result[rows, columns] = measure_widths(waters, (rows + MARGIN) * wide.shape[1] + columns + MARGIN)
    store.write(plan.store, layers.FINE_RIVWTH, window, result)


def _maps(plan: Plan) -> tuple[ScratchMap, ScratchMap]:
    return plan.map("river codes", plan.tiles, np.uint8(d8.NODATA)), plan.map("river areas", plan.tiles, np.int64(0))
