"""Flow directions of one tile of elevations, in which every pixel drains to no data or to the edge."""

import numpy as np

from hydroscale._grid.geodesy import step_lengths
from hydroscale._grid.grid import Grid
from hydroscale._kernels import d8, descent, passes
from hydroscale._types import Array


def derive_directions(elevation: Array, grid: Grid) -> Array:
    """The codes of the kernels. NaN is no data."""
    heights = np.pad(elevation.astype(np.float64), 1, constant_values=np.nan)
    codes = np.empty(heights.shape, np.uint8)
    descent.descend(heights, step_lengths(grid), codes)
    descent.drain_flats(heights, codes)
    passes.connect(codes, *_passes_from_low_to_high(heights))
    return codes[1:-1, 1:-1]


def _passes_from_low_to_high(heights: Array) -> tuple[Array, Array]:
    """Each pair of neighbours once, as a pixel and a direction. A pass is as high as the higher of them."""
    flat, offsets = heights.ravel(), d8.offsets(heights.shape[1])
    pixels, directions = np.divmod(np.arange(4 * (flat.size - offsets.max())), 4)
    here, there = flat[pixels], flat[pixels + offsets[directions]]
    tops = np.fmax(here, there)
    order = np.lexsort((directions % 2, np.fmin(here, there), tops))[: np.count_nonzero(~np.isnan(tops))]
    return pixels[order], directions[order]
