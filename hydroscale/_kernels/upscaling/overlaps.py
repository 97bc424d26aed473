"""The land that two watersheds share, where each is a part of another forest on the same nodes."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.network import forest


def number_upstream(receivers: Array) -> tuple[Array, Array]:
    """Number a forest so that the nodes from each one upstream run from its first number up to its second."""
    order = forest.upstream_first(receivers)
    sizes = forest.accumulate(receivers, order, np.ones(receivers.size, np.int64))
    trees = sizes * (receivers == np.arange(receivers.size))
    first = forest.number_depth_first(receivers, order, sizes)
    first += (np.cumsum(trees) - trees)[forest.find_ends(receivers, order)]
    return first, first + sizes


@helper
def _sum_between(sums: Array, first: int, stop: int) -> int:
    """Sum a range of the values that a Fenwick tree holds."""
    total = 0
    while stop > first:
        total, stop = total + sums[stop], stop & (stop - 1)
    while first > stop:
        total, first = total - sums[first], first & (first - 1)
    return total


@kernel
def sum_shared(
    areas: Array, numbers: Array, bounds: Array, order: Array, firsts: Array, stops: Array, shared: Array
) -> None:
    """Add to `shared` the area of the nodes that lie in both a fine and a coarse range, in one sweep.

    `areas` and the coarse `numbers` come in the fine order. Each point has the two `bounds` of its fine range, which
    `order` sorts, and a row of coarse ranges from `firsts` up to `stops`.
    """
    sums, node = np.zeros(areas.size + 1, np.int64), 0
    for bound in order:
        while node < bounds[bound]:
            slot = numbers[node] + 1
            while slot < sums.size:
                sums[slot] += areas[node]
                slot += slot & -slot
            node += 1
        point, sign = bound // 2, 1 if bound % 2 else -1
        for option in range(firsts.shape[1]):
            shared[point, option] += sign * _sum_between(sums, firsts[point, option], stops[point, option])
