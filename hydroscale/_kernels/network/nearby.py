"""Search a padded tile for the river pixels around points, and follow rivers while they stay near a point.

A pixel costs its distance from the point plus the error of its upstream area, each as a share of its limit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, MOUTH, NODATA, ROW_STEP, offsets

MAIN_SHARE = 2 / 3  # a river goes on below a confluence if it brings this much of the area
SLACK = 1 + 1e-9  # so that no rounding in a shortcut decides on a pixel
ALL = 2.0**40  # more rows or columns than any grid has
# A search for pixels within `radius` metres, with `least` to `most` km2 upstream and at best `area`, which may be NaN.
# `row` and `column` are those of the pixel at x and y, whose sides are `across` and `along` metres long.
QUERY = np.dtype(
    [(name, "f8") for name in ("x", "y", "radius", "least", "most", "area", "across", "along")]
    + [("row", "i8"), ("column", "i8")]
)
HIT = np.dtype([("query", "i8"), ("pixel", "i8"), ("distance", "f8"), ("cost", "f8")])
FOLLOWER = np.dtype([(name, "i8") for name in ("query", "row", "column", "goal_row", "goal_column", "state")])
UNDER_WAY, ARRIVED, LOST = 0, 1, 2


class Frame(NamedTuple):
    """Where a tile lies, and the centres of its own columns and rows."""

    top: int
    left: int
    x: Array
    y: Array
    x_step: float
    y_step: float
    is_geographic: bool
    period: int


class Rivers(NamedTuple):
    codes: Array
    totals: Array
    per_km2: float  # units of the totals
    distance: float  # the limits: in metres
    error: float  # and in per cent


@helper
def _distance(frame: Frame, query: Any, row: int, column: int) -> float:
    east = frame.x[column] - query.x
    if frame.is_geographic:
        east = (east + 180) % 360 - 180
    return math.hypot((frame.y[row] - query.y) / frame.y_step * query.along, east / frame.x_step * query.across)


@helper
def _squared_span(query: Any, rows: int, columns: int) -> float:
    return (rows * query.along) ** 2 + (columns * query.across) ** 2


@helper
def _scan(
    frame: Frame, rivers: Rivers, query: Any, radius: float, bound: float, hits: Array, count: int
) -> tuple[float, int]:
    """Add the pixels within a radius that cost up to `bound` to the hits, while there is room.

    Returns the least cost and the new count. With a negative count only the cheapest pixel is sought.
    """
    rows, columns = integer(min(radius / query.along, ALL)) + 1, integer(min(radius / query.across, ALL)) + 1
    row, least = query.row - frame.top, math.inf
    lowest = integer(min(query.least * rivers.per_km2 / SLACK, 9e18))
    spread = np.uint64(integer(min(query.most * rivers.per_km2 * SLACK + 1, 9e18)) - lowest)
    before, width = columns, 2 * columns + 1
    if 0 < frame.period < width:
        before, width = frame.period // 2, frame.period
    for turn in range(-integer(frame.period > 0), 1 + integer(frame.period > 0)):
        column = query.column + turn * frame.period - frame.left
        left, right = max(column - before, 0), min(column - before + width, frame.x.size)
        for down in range(max(row - rows, 0), min(row + rows + 1, frame.y.size) if left < right else 0):
            totals = rivers.totals[down + 1, left + 1 : right + 1]
            fitting = 0
            for index in range(totals.size):  # apart, since this loop runs on vectors and most rows have none
                fitting += integer(np.uint64(totals[index] - lowest) <= spread)
            for across in range(left, right if fitting else left):
                if np.uint64(totals[across - left] - lowest) > spread:
                    continue
                area = totals[across - left] / rivers.per_km2
                cost = abs(100 * (area / query.area - 1)) / rivers.error if query.area > 0 else 0.0
                reach = min(((min(least, bound) if count < 0 else bound) * SLACK - cost) * rivers.distance, radius)
                at_least = _squared_span(query, max(abs(down - row) - 1, 0), max(abs(across - column) - 1, 0))
                if reach < 0 or at_least > reach**2:
                    continue
                distance = _distance(frame, query, down, across)
                cost += distance / rivers.distance
                is_river = query.least <= area <= query.most and rivers.codes[down + 1, across + 1] < NODATA
                if is_river and distance <= radius and cost <= bound:
                    least = min(least, cost)
                    if 0 <= count < hits.size:
                        hit = hits[count]
                        hit.pixel, hit.distance, hit.cost = (down + 1) * (frame.x.size + 2) + across + 1, distance, cost
                    count += count >= 0
    return least, count


@kernel
def find_least_costs(frame: Frame, rivers: Rivers, queries: Array, hits: Array) -> Array:
    """Find the cost of each query's cheapest pixel. It looks outwards until distance alone would cost more.

    `hits` is left as it is, and may be empty.
    """
    costs = np.empty(queries.size)
    for index in range(queries.size):
        query, cost = queries[index], math.inf
        radius = min(2 * max(query.across, query.along), query.radius)
        while True:
            cost = _scan(frame, rivers, query, radius, cost, hits, integer(-1))[0]
            needed = min(cost * rivers.distance * SLACK, query.radius)
            if needed <= radius:
                break
            radius = min(3 * radius, needed)
        costs[index] = cost
    return costs


@kernel
def list_hits(frame: Frame, rivers: Rivers, queries: Array, bounds: Array, hits: Array) -> int:
    """Fill `hits` with the pixels that cost each query up to its bound. Returns their number, even if it is more."""
    count = integer(0)
    for index in range(queries.size):
        query, first = queries[index], count
        radius = min(bounds[index] * rivers.distance * SLACK, query.radius)
        count = _scan(frame, rivers, query, radius, bounds[index], hits, count)[1]
        for hit in range(first, min(count, hits.size)):
            hits[hit].query = index
    return count


@kernel
def mark_rivers_upstream(codes: Array, totals: Array, per_km2: float) -> Array:
    """Give each pixel the direction to the donor whose river it continues, or `MOUTH` if there is none."""
    flat, total, offset = codes.ravel(), totals.ravel(), offsets(codes.shape[1])
    ways = np.full(flat.size, MOUTH, np.uint8)
    for donor in range(flat.size):
        code = flat[donor]
        receiver = np.uint64(donor + offset[code])
        surplus = total[donor] - MAIN_SHARE * total[receiver]
        if abs(surplus) < (SLACK - 1) * total[receiver]:  # a tie goes as it does in km2, which is slow to compute
            surplus = total[donor] / per_km2 - MAIN_SHARE * (total[receiver] / per_km2)
        # Other donors write to a corner of the ring, since rivers defeat branch prediction.
        ways[receiver * np.uint64((code < MOUTH) & (surplus >= 0))] = code ^ 4
    return ways.reshape(codes.shape)


@kernel
def find_dips(ways: Array, hits: Array) -> Array:
    """Tell which hits have no cheaper one of their query next to them on their river. Those of a query lie in a row."""
    flat, offset, is_dip = ways.ravel(), offsets(ways.shape[1]), np.ones(hits.size, np.bool_)
    latest, first = np.zeros(flat.size, np.uint32), 0  # by pixel: its latest hit, counted from 1
    for stop in range(1, hits.size + 1):
        latest[hits[stop - 1].pixel] = stop
        if stop == hits.size or hits[stop].query != hits[first].query:
            for own in range(first, stop):
                above = integer(latest[hits[own].pixel + offset[flat[hits[own].pixel]]]) - 1
                if above >= first and hits[above].cost != hits[own].cost:
                    is_dip[own if hits[above].cost < hits[own].cost else above] = False
            first = stop
    return is_dip


@kernel
def follow(frame: Frame, ways: Array, queries: Array, followers: Array) -> None:
    """Move each follower along directions until it leaves the tile, meets its goal or strays beyond the radius."""
    for follower in followers:
        query, row, column = queries[follower.query], follower.row - frame.top, follower.column - frame.left
        while 0 <= row < frame.y.size and 0 <= column < frame.x.size:
            if row + frame.top == follower.goal_row and column + frame.left == follower.goal_column:
                follower.state = ARRIVED
                break
            code = ways[row + 1, column + 1]
            rows, columns = abs(row + frame.top - query.row) + 1, abs(column + frame.left - query.column) + 1
            may_be_far = _squared_span(query, rows, columns) > query.radius**2
            if code >= MOUTH or (may_be_far and _distance(frame, query, row, column) > query.radius):
                follower.state = LOST
                break
            row, column = row + ROW_STEP[code], column + COLUMN_STEP[code]
        follower.row, follower.column = row + frame.top, column + frame.left
