"""Find what is wrong with the directions of a padded tile."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.accumulation import READY, order_upstream_first
from hydroscale._kernels.network.d8 import MOUTH, NODATA, OUTSIDE, UNKNOWN, end_at_coast, offsets

SOUTHEAST, SOUTHWEST, NORTHWEST, NORTHEAST = 1, 3, 5, 7


def crossings_in(codes: Array) -> Array:
    """Find the pairs of pixels whose diagonal steps cross in a square of land.

    The result has two rows: the pixels that step south-east or north-west, and their partners.
    """
    flat, width = codes.ravel(), codes.shape[1]
    is_falling = (codes[:-1, :-1] == SOUTHEAST) | (codes[1:, 1:] == NORTHWEST)
    is_rising = (codes[:-1, 1:] == SOUTHWEST) | (codes[1:, :-1] == NORTHEAST)
    rows, columns = np.nonzero(is_falling & is_rising)
    squares = np.add.outer([0, 1, width, width + 1], rows * width + columns)
    northwest, northeast, southwest, southeast = squares[:, ~np.isin(flat[squares], (NODATA, OUTSIDE)).any(axis=0)]
    falling = np.where(flat[northwest] == SOUTHEAST, northwest, southeast)
    return np.array([falling, np.where(flat[northeast] == SOUTHWEST, northeast, southwest)])


@kernel
def codes_downstream(codes: Array, alone: Array) -> Array:
    """The code of the pixel that each points to, and `MOUTH` for those of `alone` that have no direction."""
    flat, own, offset, result = codes.ravel(), alone.ravel(), offsets(codes.shape[1]), np.empty(codes.size, np.uint8)
    for pixel in range(flat.size):
        result[pixel] = flat[pixel + offset[own[pixel]]] if own[pixel] < MOUTH else MOUTH
    return result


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
    """Follow each start out of the tile, and return the lowest-numbered pixel and the length of each path."""
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    firsts, lengths = starts.copy(), np.zeros(starts.size, np.int64)
    for index, pixel in enumerate(starts):
        while flat[pixel] != OUTSIDE:
            firsts[index] = min(firsts[index], pixel)
            lengths[index] += 1
            pixel += offset[flat[pixel]]
    return firsts, lengths
