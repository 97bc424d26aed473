"""Networks held as the index of each node's receiver, which is the node itself at an end."""

import numpy as np

from hydroscale._kernels.jit import kernel
from hydroscale._types import Array


@kernel
def upstream_first(receivers: Array) -> Array:
    """The nodes, each after its donors. Nodes on a loop are left out."""
    waiting = np.zeros(receivers.size, np.int32)
    for node in range(receivers.size):
        waiting[receivers[node]] += receivers[node] != node
    order, count = np.empty(receivers.size, np.int64), 0
    for start in range(receivers.size):
        node = start
        while waiting[node] == 0:
            order[count], waiting[node] = node, -1
            count += 1
            node = receivers[node]
            waiting[node] -= 1
    return order[:count]


@kernel
def accumulate(receivers: Array, order: Array, values: Array) -> Array:
    totals = values.copy()
    for node in order:
        if receivers[node] != node:
            totals[receivers[node]] += totals[node]
    return totals


@kernel
def find_ends(receivers: Array, order: Array) -> Array:
    """The node at which each node's path ends."""
    ends = receivers.copy()
    for node in order[::-1]:
        ends[node] = ends[receivers[node]]
    return ends


@kernel
def strahler_order(receivers: Array, order: Array) -> Array:
    orders, highest_donor = np.ones(receivers.size, np.uint8), np.zeros(receivers.size, np.uint8)
    for node in order:
        receiver = receivers[node]
        if receiver != node and orders[node] >= highest_donor[receiver]:
            orders[receiver] = orders[node] + (orders[node] == highest_donor[receiver])
            highest_donor[receiver] = orders[node]
    return orders


@kernel
def group_by(keys: Array) -> tuple[Array, Array, Array]:
    """A stable counting sort of small whole numbers: the order, the keys that occur and their counts."""
    if keys.size == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int64)
    lowest = keys.min()
    counts = np.zeros(keys.max() - lowest + 1, np.int64)
    for key in keys:
        counts[key - lowest] += 1
    places, order = np.cumsum(counts) - counts, np.empty(keys.size, np.int64)
    for index in range(keys.size):
        order[places[keys[index] - lowest]] = index
        places[keys[index] - lowest] += 1
    present = np.flatnonzero(counts)
    return order, present + lowest, counts[present]
