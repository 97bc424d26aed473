"""The spanning tree of passes between pits, and the ways through it.

Of two depressions that meet at a pass, the one with the higher pit is the younger. It is the one that spills, or
that may be an inland basin. The sea is a pit of height minus infinity.
"""

from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel

HEIGHT_STEP = 0.1  # m
# `area` is at least that of the land that drains to the pit, in m2.
PIT = np.dtype([("place", "i8"), ("area", "f8"), ("height", "f8")])
# A step from a pixel of the first pit's basin. `top` and `foot` are the higher and lower of its two pixels.
PASS = np.dtype(
    [("place", "i8"), ("first", "i4"), ("second", "i4"), ("top", "f4"), ("foot", "f4"), ("direction", "i8")]
)
# A piece of the way out of the depression that spills at the pass `meeting`, before that pass or beyond it.
LEG = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("meeting", "i4"),
        ("number", "i4"),
        ("is_beyond", "i8"),
        ("floor", "f4"),  # the height of the depression's pit
        ("home", "i4"),  # and its tile
    ]
)
TO_END = -1


class Tree(NamedTuple):
    """Pits that all drain to the sea. A pit and those above it have `sizes` numbers in a row, from its own."""

    ways_out: Array
    receivers: Array
    sizes: Array
    numbers: Array


@helper
def find_root(parents: Array, node: int) -> int:
    """Find the set that a node belongs to in a union-find forest, and shorten the way there."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@helper
def younger_first(pits: Array, first: int, second: int) -> tuple[int, int]:
    """Order two pits so that the higher comes first. Their places settle a tie."""
    if (pits[first].height, pits[first].place) > (pits[second].height, pits[second].place):
        return first, second
    return second, first


@helper
def could_be_inland(depth: float, area: float, volume: float) -> bool:
    """Whether filling a depression might take more than the volume, allowing for the rounding of its heights."""
    return (depth + 2 * HEIGHT_STEP) * area > volume


@kernel
def span(pits: Array, passes: Array, is_end: Array, volume: float) -> tuple[Array, Array]:
    """Choose which of the sorted passes open, by Kruskal's algorithm, and never join two ends.

    Returns whether each pass opens, and for those where a depression could be inland its pit and the older one.
    """
    roots, areas, has_end = np.arange(pits.size), pits["area"].copy(), is_end.copy()
    is_open, meetings = np.zeros(passes.size, np.bool_), np.full((passes.size, 2), -1, np.int32)
    for index in range(passes.size):
        step = passes[index]
        young, old = younger_first(pits, find_root(roots, integer(step.first)), find_root(roots, integer(step.second)))
        if young == old or (has_end[young] and has_end[old]):
            continue
        if could_be_inland(step.top - pits[young].height, areas[young], volume):
            meetings[index, 0], meetings[index, 1] = young, old
        is_open[index], roots[young] = True, old
        areas[old] += areas[young]
        has_end[old] |= has_end[young]
    return is_open, meetings


@kernel
def orient(passes: Array, is_end: Array) -> tuple[Array, Array]:
    """For each pit of a forest, the pass towards its end (-1 at an end) and the pit beyond it."""
    degrees, ways_out = np.zeros(is_end.size, np.int64), np.zeros(is_end.size, np.int64)
    for index in range(passes.size):
        for node in (passes[index].first, passes[index].second):
            degrees[node] += 1
            ways_out[node] ^= index  # what remains when all but one of a pit's passes are taken off is that one
    receivers = np.arange(is_end.size)
    for start in range(is_end.size):
        node = start
        while degrees[node] == 1 and not is_end[node]:
            step = passes[ways_out[node]]
            receiver = step.first + step.second - node
            receivers[node], degrees[node] = receiver, 0
            degrees[receiver] -= 1
            ways_out[receiver] ^= ways_out[node]
            node = receiver
    for node in range(is_end.size):
        if is_end[node]:
            ways_out[node] = -1
    return ways_out, receivers


@helper
def _passes_between(start: int, goal: int, tree: Tree, passes: Array, floor: float, route: Array) -> int:
    """Fill `route` with the passes from one pit to another, and return their number.

    It may end at a pass whose foot is under the floor. The goal is often the far sea, and such a pass near.
    """
    count = 0
    while not 0 <= tree.numbers[goal] - tree.numbers[start] < tree.sizes[start]:
        route[count], start, count = tree.ways_out[start], tree.receivers[start], count + 1
        if passes[route[count - 1]].foot < floor:
            return count
    tail = route.size
    while goal != start:
        route[tail - 1], goal, tail = tree.ways_out[goal], tree.receivers[goal], tail - 1
    for index in range(route.size - tail):
        route[count + index] = route[tail + index]
    return count + route.size - tail


@kernel
def plan_routes(pits: Array, passes: Array, targets: Array, tree: Tree, meetings: Array) -> Array:
    """Cut the way from the younger pit of each meeting to the older into legs that each stay with one pit.

    `targets` are the places that the passes lead to. The way is broken off at a pass that is lower than its start.
    """
    legs, count, route = np.empty(pits.size, LEG), 0, np.empty(pits.size, np.int64)
    for meeting in range(len(meetings)):
        if meetings[meeting, 0] < 0:
            continue
        node, goal = integer(meetings[meeting, 0]), integer(meetings[meeting, 1])
        floor, start, stop, is_beyond = pits[node].height, pits[node].place, pits[goal].place, False
        length = _passes_between(node, goal, tree, passes, floor, route)
        if count + length >= legs.size:
            legs = np.concatenate((legs, legs))
        for index in route[:length]:
            step = passes[index]
            near, far = (step.place, targets[index]) if step.first == node else (targets[index], step.place)
            count = _add_leg(legs, count, meeting, start, near, is_beyond)
            node, start, is_beyond = step.first + step.second - node, far, is_beyond or index == meeting
            if step.foot < floor:
                stop = start
                break
        if start != TO_END:
            count = _add_leg(legs, count, meeting, start, stop, is_beyond)
    return legs[:count]


@helper
def _add_leg(legs: Array, count: int, meeting: int, start: int, stop: int, is_beyond: bool) -> int:
    leg = legs[count]
    leg.meeting, leg.number, leg.start, leg.stop, leg.is_beyond = meeting, count, start, stop, is_beyond
    return count + 1
