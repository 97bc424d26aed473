"""The worst basins of a level: those that hold its largest errors in upstream area.

The worst of all are among the worst of each part, so no task holds a record for every basin.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hydroscale._app.report.sheets import position
from hydroscale._base import Array
from hydroscale._grid import Axes, Window
from hydroscale._workflows.coarse.evaluate.coarse import WRONG

LISTED = 10
ROUNDING = 1e-9  # a relative error that only the sums of floats make


class Cells(NamedTuple):
    window: Window
    basins: Array
    uparea: Array
    errors: Array  # km2
    relative: Array
    is_erroneous: Array

    @property
    def is_wrong(self) -> Array:
        return np.abs(self.relative) > WRONG


class Worst(NamedTuple):
    """A basin, and its cell with the largest error. Of equal errors, the one furthest upstream is their source."""

    id: int
    error: float
    relative: float
    row: int
    column: int


def candidates(cells: Cells) -> list[Worst]:
    at = np.nonzero((np.abs(cells.relative) > ROUNDING) | cells.is_erroneous)
    ids, errors, relative = cells.basins[at], np.round(cells.errors[at], 6), cells.relative[at]
    order = np.lexsort((-np.abs(relative), -np.abs(errors)))
    best = order[np.sort(np.unique(ids[order], return_index=True)[1])[:LISTED]]
    columns = ids, errors, relative, at[0] + cells.window.top, at[1] + cells.window.left
    return [Worst(*values) for values in zip(*(column[best].tolist() for column in columns), strict=True)]


def worst_of(found: Iterable[list[Any]]) -> list[Worst]:
    ranked = sorted(
        (Worst(*values) for values in found),
        key=lambda basin: (-abs(basin.error), -abs(basin.relative), basin.row, basin.column),
    )
    by_id: dict[int, Worst] = {}
    for basin in ranked:
        by_id.setdefault(basin.id, basin)
    return list(by_id.values())[:LISTED]


def count_cells(cells: Cells, is_end: Array, basin: int) -> dict[str, Any]:
    is_own = cells.basins == basin
    ends = np.argwhere(is_own & is_end).tolist()
    return {
        "cells": int(is_own.sum()),
        "erroneous": int(cells.is_erroneous[is_own].sum()),
        "wrong": int(cells.is_wrong[is_own].sum()),
        "ends": [
            (row + cells.window.top, column + cells.window.left, float(cells.uparea[row, column]))
            for row, column in ends
        ],
    }


def describe(worst: list[Worst], counted: list[list[dict[str, Any]]], axes: Axes) -> list[dict[str, Any]]:
    """Make the rows of the table of worst basins, from what each part counted of each basin."""
    described = []
    for basin, counts in zip(worst, zip(*counted, strict=True), strict=True):
        # A level that was edited by hand may have lost a basin's mouth.
        row, column, area = next((end for part in counts for end in part["ends"]), (basin.row, basin.column, None))
        sums = {name: sum(part[name] for part in counts) for name in ("cells", "erroneous", "wrong")}
        positions = {"at": position(axes, basin.row, basin.column), "mouth": position(axes, row, column)}
        described.append({**basin._asdict(), **sums, **positions, "area": area})
    return described
