"""Connect sinks through their lowest passes by reversing paths (Yamazaki et al. 2019, section 2.2)."""

import numpy as np

from hydroscale._kernels.d8 import MOUTH, NODATA, offsets
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._types import Array

SEA = 0  # a corner of the padding, which stands for all no data


@helper
def _root(parents: Array, pixel: int) -> int:
    while parents[pixel] != pixel:
        parents[pixel] = parents[parents[pixel]]
        pixel = parents[pixel]
    return pixel


@helper
def _reverse_path(flat: Array, offset: Array, pixel: int, code: int) -> None:
    """Give a pixel a new code, and turn round the path from it to its sink."""
    while True:
        old, flat[pixel] = integer(flat[pixel]), code
        if old >= MOUTH:
            return
        pixel, code = pixel + offset[old], (old + 4) % 8


@kernel
def connect(codes: Array, pixels: Array, directions: Array) -> None:
    """Open each pass, from a pixel in a direction, that joins two basins. They must be sorted from low to high."""
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    parents = np.arange(flat.size) + offset[flat]
    parents[(flat == MOUTH) | (flat == NODATA)] = SEA
    for index in range(pixels.size):
        inner, direction = pixels[index], directions[index]
        outer = inner + offset[direction]
        if _root(parents, inner) == SEA:
            inner, outer, direction = outer, inner, (direction + 4) % 8
        closed, other = _root(parents, inner), _root(parents, outer)
        if closed != other:
            _reverse_path(flat, offset, inner, MOUTH if flat[outer] == NODATA else direction)
            parents[closed] = other
