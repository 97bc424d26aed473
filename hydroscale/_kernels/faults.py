"""Find what is wrong with the directions of a padded tile."""

import numpy as np

from hydroscale._kernels.accumulation import READY, order_upstream_first
from hydroscale._kernels.d8 import MOUTH, NODATA, OUTSIDE, UNKNOWN, end_at_coast, offsets
from hydroscale._kernels.jit import kernel
from hydroscale._types import Array

SOUTHEAST, SOUTHWEST, NORTHWEST, NORTHEAST = 1, 3, 5, 7


def crossings_in(codes: Array) -> tuple[Array, ...]:
    """The row and column of the north-western pixel of each square of land in which two diagonal steps cross."""
    is_falling = (codes[:-1, :-1] == SOUTHEAST) | (codes[1:, 1:] == NORTHWEST)
    is_rising = (codes[:-1, 1:] == SOUTHWEST) | (codes[1:, :-1] == NORTHEAST)
    rows, columns = np.nonzero(is_falling & is_rising)
    corners = np.array([codes[rows + down, columns + right] for down, right in np.ndindex(2, 2)])
    is_land = ((corners != NODATA) & (corners != OUTSIDE)).all(axis=0)
    return rows[is_land], columns[is_land]


def loops_in(codes: Array) -> Array:
    """The first pixel of each loop within a tile whose ring is `OUTSIDE`, and its number of pixels."""
    waiting = np.empty_like(codes)
    ended = np.where(codes == UNKNOWN, np.uint8(MOUTH), codes)
    end_at_coast(ended)
    order_upstream_first(ended, waiting, np.empty(codes.size, np.uint32))
    is_on_loop = (waiting > READY) & (ended < MOUTH)
    loops = np.empty((np.count_nonzero(is_on_loop), 2), np.int64)
    return loops[: _walk_loops(ended, is_on_loop, loops)] if loops.size else loops


@kernel
def _walk_loops(codes: Array, is_on_loop: Array, loops: Array) -> int:
    flat, is_left, offset, count = codes.ravel(), is_on_loop.ravel(), offsets(codes.shape[1]), 0
    for first in range(flat.size):
        pixel, length = first, 0
        while is_left[pixel]:
            is_left[pixel] = False
            pixel += offset[flat[pixel]]
            length += 1
        if length:
            loops[count, 0], loops[count, 1] = first, length
            count += 1
    return count


@kernel
def trace_out(codes: Array, starts: Array) -> tuple[Array, Array]:
    """The first pixel and the number of pixels of each path, which must leave the tile."""
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    firsts, lengths = starts.copy(), np.zeros(starts.size, np.int64)
    for index, pixel in enumerate(starts):
        while flat[pixel] != OUTSIDE:
            firsts[index] = min(firsts[index], pixel)
            lengths[index] += 1
            pixel += offset[flat[pixel]]
    return firsts, lengths
