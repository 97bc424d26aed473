"""Direction codes as the kernels hold them: 0 for east, then clockwise to 7.

Tiles are padded with one ring of `OUTSIDE`, so that a step is an offset into the flattened tile.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel

MOUTH, SINK, NODATA, OUTSIDE, UNKNOWN = 8, 9, 10, 11, 12
ROW_STEP = np.array([0, 1, 1, 1, 0, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0])
COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0])
DIRECTION = np.array([[5, 6, 7], [4, MOUTH, 0], [3, 2, 1]], np.uint8)  # by row and column step, each plus one


@kernel
def offsets(width: int) -> Array:
    """For each code, the step to its receiver in a flattened tile of this width."""
    return ROW_STEP * width + COLUMN_STEP


@kernel
def translate(values: Array, table: Array, codes: Array) -> None:
    """Look bytes up in a table. NumPy would first widen them to eight bytes each."""
    for index in range(values.size):
        codes[index] = table[values[index]]


@kernel
def link_pixels(codes: Array) -> Array:
    """The receiver of each pixel of a padded tile, which is the pixel itself where flow ends or leaves."""
    flat, offset, receivers = codes.ravel(), offsets(codes.shape[1]), np.empty(codes.size, np.uint32)
    for pixel in range(flat.size):
        receiver = pixel + offset[flat[pixel]]
        receivers[pixel] = pixel if flat[np.uint64(receiver)] == OUTSIDE else receiver
    return receivers


@kernel
def end_at_coast(codes: Array) -> None:
    """Make a mouth of each pixel of a padded tile that points into no data."""
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    for pixel in range(flat.size):
        code = flat[pixel]
        if code < MOUTH and flat[np.uint64(pixel + offset[code])] == NODATA:
            flat[pixel] = MOUTH
