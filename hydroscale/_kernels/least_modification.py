"""Elevations that never rise downstream, by the least cutting and filling in all.

Yamazaki et al. (2012), doi:10.1016/j.jhydrol.2012.02.045, weigh cutting against filling one pit at a time.
Their objective is an isotonic regression in the L1 norm on a tree, which is solved exactly here. The cost of
everything upstream of a node is convex and piecewise linear in that node's height. Its kinks are kept in a
heap, lowest on top, and the heaps merge where rivers do.
"""

import numpy as np

from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._types import Array

KINK = np.dtype([("height", "f4"), ("left", "i4"), ("right", "i4")])
EMPTY = -1


@helper
def _merge(kinks: Array, first: int, second: int) -> int:
    """Merge two skew heaps, and return the top."""
    top = parent = EMPTY
    while first != EMPTY and second != EMPTY:
        if kinks[second].height < kinks[first].height:
            first, second = second, first
        if parent == EMPTY:
            top = first
        else:
            kinks[parent].left = first
        parent, first = first, kinks[first].right
        kinks[parent].right = kinks[parent].left
    if parent == EMPTY:
        return max(first, second)
    kinks[parent].left = max(first, second)
    return top


@helper
def _push(kinks: Array, top: int, place: int, height: float) -> int:
    kinks[place].height, kinks[place].left, kinks[place].right = height, EMPTY, EMPTY
    return _merge(kinks, place, top)


@kernel
def adjust_elevation(receivers: Array, order: Array, heights: Array) -> Array:
    """The adjusted heights. Where cutting and filling cost the same it cuts. NaN stays and binds nothing."""
    kinks, tops = np.empty(2 * heights.size, KINK), np.full(heights.size, EMPTY, np.int64)
    best = np.full(heights.size, -np.inf, np.float32)
    for node in order:
        top = tops[node]
        if not np.isnan(heights[node]):
            best[node] = heights[node]
            if top != EMPTY and kinks[top].height < heights[node]:
                best[node] = kinks[top].height
                top = _merge(kinks, integer(kinks[top].left), integer(kinks[top].right))
                top = _push(kinks, top, 2 * node + 1, heights[node])
            top = _push(kinks, top, 2 * node, heights[node])
        if receivers[node] != node:
            tops[receivers[node]] = _merge(kinks, tops[receivers[node]], top)
    for node in order[::-1]:
        best[node] = max(best[node], best[receivers[node]])
    return np.where(np.isnan(heights), heights, best)
