"""Directions by steepest descent (Yamazaki et al. 2019, section 2.2).

In the heights, NaN is the sea and infinity lies beyond the data's edge.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.network.d8 import MOUTH, NODATA, OUTSIDE, SINK


@helper
def _steeper(best: tuple[float, int], slope: float, direction: int) -> tuple[float, int]:
    return (slope if slope > best[0] else best[0]), (direction if slope > best[0] else best[1])


@kernel
def descend(heights: Array, step_lengths: Array) -> Array:
    """Point each pixel of a padded tile to its steepest neighbour, and return the codes without the ring.

    `step_lengths` has a row for each row of the codes. A pixel beside the sea is a mouth. One with no lower neighbour
    is a mouth at the data's edge, and else a sink.
    """
    codes = np.empty((heights.shape[0] - 2, heights.shape[1] - 2), np.uint8)
    for row in range(codes.shape[0]):
        above, here, below, result = heights[row], heights[row + 1], heights[row + 2], codes[row]
        across, diagonal, along = 1 / step_lengths[row, 0], 1 / step_lengths[row, 1], 1 / step_lengths[row, 2]
        for left in range(codes.shape[1]):
            middle, right = left + 1, left + 2
            height = float(here[middle])
            best = _steeper((0.0, SINK), (height - here[right]) * across, 0)
            best = _steeper(best, (height - below[middle]) * along, 2)
            best = _steeper(best, (height - here[left]) * across, 4)
            best = _steeper(best, (height - above[middle]) * along, 6)
            best = _steeper(best, (height - below[right]) * diagonal, 1)
            best = _steeper(best, (height - below[left]) * diagonal, 3)
            best = _steeper(best, (height - above[left]) * diagonal, 5)
            best = _steeper(best, (height - above[right]) * diagonal, 7)
            around = above[left] + above[middle] + above[right] + here[left] + here[right]
            around += below[left] + below[middle] + below[right]
            code = MOUTH if np.isnan(around) | ((around == np.inf) & (best[1] == SINK)) else best[1]
            result[left] = NODATA if np.isnan(height) else OUTSIDE if height == np.inf else code
    return codes
