"""Directions by steepest descent (Yamazaki et al. 2019, section 2.2), on a tile padded with NaN."""

import numpy as np

from hydroscale._kernels.d8 import MOUTH, NODATA, SINK, offsets
from hydroscale._kernels.jit import integer, kernel
from hydroscale._types import Array


@kernel
def descend(heights: Array, step_lengths: Array, codes: Array) -> None:
    """A pixel with no lower neighbour is a mouth if it lies beside no data, and else a sink."""
    width = heights.shape[1]
    height, flat, offset = heights.ravel(), codes.ravel(), offsets(width)
    for pixel in range(flat.size):
        if np.isnan(height[pixel]):
            flat[pixel] = NODATA
            continue
        flat[pixel], steepest = SINK, 0.0
        for direction in range(8):
            slope = (height[pixel] - height[pixel + offset[direction]]) / step_lengths[pixel // width - 1, direction]
            if slope > steepest:
                flat[pixel], steepest = direction, slope
            elif np.isnan(slope) and steepest == 0:
                flat[pixel] = MOUTH


@kernel
def _spread(heights: Array, codes: Array, is_drained: Array, queue: Array, count: int) -> None:
    """Point level sinks to the first `count` pixels of the queue, the nearest first."""
    height, flat, offset, head = heights.ravel(), codes.ravel(), offsets(codes.shape[1]), 0
    while head < count:
        pixel = queue[head]
        head += 1
        for direction in (0, 2, 4, 6, 1, 3, 5, 7):  # straight steps are the shorter ones
            donor = pixel - offset[direction]
            if not is_drained[donor] and height[donor] == height[pixel]:
                flat[donor], is_drained[donor], queue[count] = direction, True, donor
                count += 1


@kernel
def drain_flats(heights: Array, codes: Array) -> None:
    """Lead each flat to its nearest way out. One that has none keeps a single sink."""
    flat = codes.ravel()
    is_drained, queue = flat != SINK, np.empty(flat.size, np.int64)
    ways_out = np.flatnonzero(flat < SINK)
    queue[: ways_out.size] = ways_out
    _spread(heights, codes, is_drained, queue, ways_out.size)
    for pixel in range(flat.size):
        if not is_drained[pixel]:
            is_drained[pixel], queue[0] = True, pixel
            _spread(heights, codes, is_drained, queue, integer(1))
