"""Networks held as the index of each node's receiver, which is the node itself at an end."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel


@kernel
def upstream_first(receivers: Array) -> Array:
    """Sort the nodes so that each comes after its donors. Nodes on a loop are left out."""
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


def on_loops(following: Array) -> Array:
    """Whether each node lies on a loop. Here an end is negative, and a node that follows itself is a loop."""
    order = upstream_first(np.where(following < 0, np.arange(following.size), following))
    is_on_loop = np.ones(following.size, bool)
    is_on_loop[order] = following[order] == order
    return is_on_loop


@kernel
def add_to_receivers(receivers: Array, order: Array, values: Array) -> None:
    """Add to each node's value those upstream."""
    for node in order:
        if receivers[node] != node:
            values[receivers[node]] += values[node]


def accumulate(receivers: Array, order: Array, values: Array) -> Array:
    """For each node, the sum of its own value and all those upstream."""
    totals = values.copy()
    add_to_receivers(receivers, order, totals)
    return totals


@kernel
def largest_donors(receivers: Array, areas: Array) -> Array:
    """For each node the first of its donors with the largest area, or -1."""
    donors = np.full(receivers.size, -1)
    for node in range(receivers.size):
        receiver = receivers[node]
        if receiver != node and (donors[receiver] < 0 or areas[node] > areas[donors[receiver]]):
            donors[receiver] = node
    return donors


@kernel
def find_ends(receivers: Array, order: Array) -> Array:
    """The node at which each node's path ends."""
    ends = receivers.copy()
    for node in order[::-1]:
        ends[node] = ends[receivers[node]]
    return ends


@kernel
def sum_downstream(receivers: Array, order: Array, values: Array) -> None:
    """Add to each node's value those on its path."""
    for node in order[::-1]:
        if receivers[node] != node:
            values[node] += values[receivers[node]]


@kernel
def number_depth_first(receivers: Array, order: Array, sizes: Array) -> Array:
    """Number each tree from 0, so that the `sizes` nodes from a node upstream get numbers in a row."""
    numbers, free = np.zeros(receivers.size, np.int64), np.ones(receivers.size, np.int64)
    for node in order[::-1]:
        if receivers[node] != node:
            numbers[node] = free[receivers[node]]
            free[receivers[node]] += sizes[node]
            free[node] = numbers[node] + 1
    return numbers


@kernel
def raise_to_receivers(receivers: Array, order: Array, values: Array) -> None:
    """Give each node the greatest value on its path."""
    for node in order[::-1]:
        values[node] = max(values[node], values[receivers[node]])


@kernel
def lower_receivers(receivers: Array, order: Array, values: Array) -> None:
    """Give each node the least value upstream."""
    for node in order:
        values[receivers[node]] = min(values[node], values[receivers[node]])


@kernel
def inherit(receivers: Array, order: Array, values: Array) -> None:
    """Give each node with a negative value the first other one on its path."""
    for node in order[::-1]:
        if values[node] < 0:
            values[node] = values[receivers[node]]


@kernel
def mark_paths(receivers: Array, starts: Array) -> Array:
    """Whether each node is one of the starts, or downstream of one."""
    is_marked = np.zeros(receivers.size, np.bool_)
    for node in starts:
        while not is_marked[node]:
            is_marked[node], node = True, receivers[node]
    return is_marked


def strahler_order(receivers: Array, order: Array) -> Array:
    """The Strahler order of each node, from 1 at the sources."""
    orders = np.ones(receivers.size, np.uint8)
    pass_on_orders(receivers, order, orders, np.zeros(receivers.size, np.uint8))
    return orders


@helper
def pass_on_order(orders: Array, donor_orders: Array, node: int, receiver: int) -> None:
    """Update a receiver's Strahler order, and the highest among its donors, with one more donor."""
    own, highest = orders[node], donor_orders[receiver]
    orders[receiver] = max(orders[receiver], own + (own == highest))
    donor_orders[receiver] = max(own, highest)


@kernel
def pass_on_orders(receivers: Array, order: Array, orders: Array, donor_orders: Array) -> None:
    """Carry Strahler orders downstream, from those that the nodes start with."""
    for node in order:
        if receivers[node] != node:
            pass_on_order(orders, donor_orders, node, receivers[node])


def group_by(keys: Array) -> tuple[Array, Array, Array]:
    """Sort small whole numbers stably, by counting. Returns the order, the keys that occur and their counts."""
    lowest = int(keys.min()) if keys.size else 0
    slots, order = np.subtract(keys, lowest, dtype=np.int64), np.empty(keys.size, np.int64)
    counts = np.bincount(slots)
    _fill_order(slots, np.cumsum(counts) - counts, order)
    present = np.flatnonzero(counts)
    return order, present + lowest, counts[present]


@kernel
def _fill_order(slots: Array, next_free: Array, order: Array) -> None:
    for index in range(slots.size):
        order[next_free[slots[index]]] = index
        next_free[slots[index]] += 1
