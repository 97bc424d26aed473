"""The gauges, dams and lakes that steer a method, and what each is worth."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import make_records
from hydroscale._grid import Level, Window

POINT = np.dtype([("place", "i8"), ("area", "i8"), ("weight", "f8"), ("is_lake", "?")], align=True)
# `row` and `column` are those of its cell in a window.
STEERING_POINT = np.dtype([*((name, POINT[name]) for name in POINT.names or ()), ("row", "i8"), ("column", "i8")])
PROPORTIONAL = 10  # times the least weight. Above that a weight grows with its logarithm, or no error would be too dear
FIRST_IN_CELL = 0.2  # added to the weight of a cell's leading point, as a share. The second gets half of it, and so on
MOST_IN_CELL = 4  # points that steer. A cell has one outlet, and its neighbours can keep only a few more


def distinct_points(places: Array, areas: Array, weights: Array, is_lake: Array) -> tuple[Array, Array]:
    """Make a record for each distinct pixel, sorted by place, and give the index of each row's record.

    The weights of rows at one pixel add up, and are then counted in units of the least.
    """
    places, first, index = np.unique(places, return_index=True, return_inverse=True)
    summed = np.bincount(index, weights, places.size).astype(float)
    relative = summed / summed[summed > 0].min(initial=np.inf)
    tempered = np.minimum(relative, PROPORTIONAL * (1 + np.log(np.maximum(relative / PROPORTIONAL, 1))))
    has_lake = np.bincount(index, is_lake, places.size) > 0
    return make_records(POINT, place=places, area=areas[first], weight=tempered, is_lake=has_lake), index


def indices_within(points: Array, level: Level, pixels: Window) -> Array:
    """Find the points in a window of pixels."""
    width = level.fine.width
    first, stop = np.searchsorted(points["place"], [pixels.top * width, pixels.bottom * width])
    columns = points["place"][first:stop] % width - pixels.left
    columns = columns % width if level.period else columns
    return first + np.flatnonzero((columns >= 0) & (columns < pixels.shape[1]))


def steering_points(points: Array, level: Level, cells: Window) -> Array:
    """List the leading points of each cell in a window: those of most weight, and then of largest area."""
    parts = [np.empty(0, STEERING_POINT)]
    for outer, inside in cells.overlaps(level.grid.whole, level.period):
        own = points[indices_within(points, level, level.cells.span(inside))]
        rows, columns = np.divmod(own["place"], level.fine.width)
        rows = level.cells.row_of(rows) - cells.top
        columns = level.cells.column_of(columns) - inside.left + outer.left - cells.left
        fields = {name: own[name] for name in POINT.names or ()}
        parts.append(make_records(STEERING_POINT, **fields, row=rows, column=columns)[own["weight"] > 0])
    found = np.concatenate(parts)
    slots = found["row"] * cells.shape[1] + found["column"]
    order = np.lexsort((found["place"], -found["area"], -found["weight"], slots))
    found, ranks = found[order], np.arange(order.size) - np.searchsorted(slots[order], slots[order])
    found["weight"] *= 1 + FIRST_IN_CELL / (1 + ranks)
    return found[ranks < MOST_IN_CELL]
