"""Links between the cells of a whole grid.

A place is the number of a cell in that grid. Here it has the row in the high bits of an int64, and the column in the
low ones.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, NODATA, ROW_STEP

OFF_LAND, COLUMN_BITS = -1, 32
COLUMN_MASK = 2**COLUMN_BITS - 1


@kernel
def link_codes(codes: Array, top: int, left: int, height: int, width: int, wraps: bool) -> Array:
    """The place that each cell of a window drains to, which is its own at an end and where flow leaves the grid."""
    links = np.full(codes.shape, OFF_LAND)
    for row in range(top, top + codes.shape[0]):
        for column in range(left, left + codes.shape[1]):
            code = codes[row - top, column - left]
            if code != NODATA:
                down, right = row + ROW_STEP[code], column + COLUMN_STEP[code]
                if not 0 <= right < width and wraps:
                    right %= width
                if not (0 <= down < height and 0 <= right < width):
                    down, right = row, column
                links[row - top, column - left] = down << COLUMN_BITS | right
    return links


@kernel
def link_within(links: Array, top: int, left: int) -> tuple[Array, Array]:
    """Turn the links of a window into receivers within it, and tell which links leave it.

    A link to a cell that is not land is dropped.
    """
    (height, width), flat = links.shape, links.ravel()
    receivers, leaves = np.arange(flat.size), np.zeros(flat.size, np.bool_)
    for cell in range(flat.size):
        if flat[cell] != OFF_LAND:
            row, column = (flat[cell] >> COLUMN_BITS) - top, (flat[cell] & COLUMN_MASK) - left
            if not (0 <= row < height and 0 <= column < width):
                leaves[cell] = True
            elif flat[row * width + column] != OFF_LAND:
                receivers[cell] = row * width + column
    return receivers, leaves
