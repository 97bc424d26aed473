"""Choose the outlets of sub-basins in a forest."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network import forest

TRIBUTARIES = 4  # of each Pfafstetter region


@kernel
def split_by_area(receivers: Array, turns: Array, areas: Array, least: float) -> Array:
    """Mark as an outlet each node that cuts off a sub-basin of the `least` area and leaves as much below it.

    `turns` lists each node after its receiver.
    """
    outlets, left = np.arange(receivers.size), areas.copy()
    for node in turns:
        below = outlets[receivers[node]]
        if below != node and areas[node] >= least and left[below] - areas[node] >= least:
            left[below] -= areas[node]
        else:
            outlets[node] = below
    return outlets == np.arange(receivers.size)


def pfafstetter_codes(receivers: Array, order: Array, areas: Array, ranks: Array, depth: int) -> Array:
    """Give each node the Pfafstetter code of its sub-basin, with `depth` digits.

    After Verdin and Verdin (1999), doi:10.1016/S0022-1694(99)00011-6. `ranks` are classic stream orders, or 0 off the
    rivers.
    """
    nodes = np.arange(receivers.size)
    is_outlet, codes = receivers == nodes, np.zeros(nodes.size, np.int64)
    main_donors = np.zeros(nodes.size, np.int64)
    is_main = ~is_outlet & (ranks == ranks[receivers])
    main_donors[receivers[is_main]] = nodes[is_main]
    for _ in range(depth):
        regions = forest.find_ends(np.where(is_outlet, nodes, receivers), order)
        mouths = nodes[~is_outlet & (ranks > ranks[receivers]) & (ranks[receivers] == ranks[regions])]
        mouths = mouths[np.lexsort((-areas[mouths], regions[mouths]))]
        mouths = mouths[_count_along(regions[mouths]) < TRIBUTARIES]
        mouths = mouths[np.lexsort((-areas[receivers[mouths]], regions[mouths]))]
        digits, evens = np.where(is_outlet, 1, -1), 2 * _count_along(regions[mouths]) + 2
        digits[mouths] = evens
        np.maximum.at(digits, main_donors[receivers[mouths]], evens + 1)
        is_outlet = digits > 0
        forest.inherit(receivers, order, digits)
        codes = 10 * codes + digits
    return codes


def _count_along(keys: Array) -> Array:
    """How many equal keys come before each of the sorted keys."""
    return np.arange(keys.size) - np.searchsorted(keys, keys)
