"""Elevations that never rise downstream, by the least cutting and filling in all.

Yamazaki et al. (2012), doi:10.1016/j.jhydrol.2012.02.045, weigh cutting against filling one pit at a time.
Their objective is an isotonic regression in the L1 norm on a tree, which is solved exactly here. The cost of
everything upstream of a node is convex and piecewise linear in that node's height. Its kinks are kept in a
heap, lowest on top, and the heaps merge where rivers do. A node that is higher than the top spends it.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel

KINK = np.dtype([("height", "f4"), ("left", "i4"), ("right", "i4"), ("source", "i4"), ("spender", "i4")])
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
def _spend(kinks: Array, top: int, node: int) -> int:
    """Take the lowest kink off a heap on behalf of a node, and return the new top."""
    kinks[top].spender = node
    return _merge(kinks, integer(kinks[top].left), integer(kinks[top].right))


@kernel
def descend_with_kinks(
    receivers: Array, order: Array, heights: Array, ceilings: Array, lengths: Array
) -> tuple[Array, Array]:
    """Find the best height of each node if nothing lay downstream, and return those with the kinks.

    Where the network goes on beyond an end, `ceilings` holds the greatest height there and `lengths` at least the
    number of nodes. The end then spends all the kinks that those nodes might. `ceilings` is overwritten.
    """
    for node in order[::-1]:
        receiver = receivers[node]
        if receiver != node:
            ceilings[node] = heights[receiver] if heights[receiver] > ceilings[receiver] else ceilings[receiver]
    kinks, count = np.empty(2 * heights.size, KINK), 0
    best, tops = heights.copy(), np.full(heights.size, EMPTY, np.int32)
    for node in order:
        top, height, ceiling, copies = integer(tops[node]), heights[node], ceilings[node], 1
        if top != EMPTY and kinks[top].height < height:
            best[node], copies = kinks[top].height, 2
            top = _spend(kinks, top, integer(node))
        # Nothing downstream could spend a kink that is not below the ceiling, which is true of most.
        for _ in range(copies * (height < ceiling)):
            kink = kinks[count]
            kink.height, kink.left, kink.right, kink.source, kink.spender = height, EMPTY, EMPTY, node, EMPTY
            top, count = _merge(kinks, count, top), count + 1
        if top == EMPTY or kinks[top].height >= ceiling:
            continue
        if receivers[node] != node:
            tops[receivers[node]] = _merge(kinks, integer(tops[receivers[node]]), top)
            continue
        for _ in range(lengths[node]):
            if top == EMPTY or kinks[top].height >= ceiling:
                break
            top = _spend(kinks, top, integer(node))
    return best, kinks[:count]
