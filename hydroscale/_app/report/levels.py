"""All that a level tells without its fine grid: rivers, erroneous cells, area errors and the worst basins."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._engine.runtime import CELL, Product, Run, Step, stage
from hydroscale._grid import Axes, Window
from hydroscale._io.store import layers
from hydroscale._workflows.coarse.evaluate.coarse import WRONG
from hydroscale._workflows.coarse.evaluate.stores import read_steps
from . import legends, rivers
from .overviews import SQUARE, Overview, coarsening_note
from .packing import Packed, size_of
from .sheets import Sheet, frame_of, largest_in, largest_of, position
from .subjects import Stored, Subject

# Of the allowance. The error map gets the rest.
SHARES = {"rivers": 0.55, "erroneous": 0.1, "closeRivers": 0.08, "closeErroneous": 0.03}
CLOSE_UP = 8  # cells around a worst basin's largest error, which are kept however much the rest is thinned
ERRORS = Product("overview of errors", SQUARE, by="chunk")
LISTED = 10  # of the worst basins, which are those that hold the largest errors in upstream area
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


@dataclass(frozen=True)
class LevelMap:
    """What is to be drawn of a level, once it has been surveyed."""

    grid: Stored
    parts: list[int]  # with land
    lowest: dict[str, int]  # the least grade of river that is kept
    worst: list[Worst]
    frame: Packed
    allowance: int


def map_level(run: Run, subject: Subject, grid: Stored, allowance: int) -> Sheet:
    run.execute([survey_cells], grid)
    found = {part: survey for part, survey in survey_cells.results().items() if survey}
    if not found:
        raise InputError(f"The level {grid.name} of {subject.name} has no land. Give the store whole.")
    worst = _worst_of(candidate for survey in found.values() for candidate in survey["worst"])
    lowest, totals = {}, {}
    for name in ("rivers", "erroneous"):
        tallies = (survey[name] for survey in found.values())
        lowest[name], totals[name] = rivers.choose_lowest(tallies, int(allowance * SHARES[name]))
    frame = frame_of(grid.axes, [Window(*survey["land"]) for survey in found.values()], allowance)
    run.execute([collect_rivers, pack_level], LevelMap(grid, list(found), lowest, worst, frame, allowance))
    counted, drawing = collect_rivers.results(), pack_level.result()
    notes = [
        *rivers.thinning_note(drawing["rivers"], totals["rivers"], "cells"),
        *rivers.thinning_note(drawing["erroneous"], totals["erroneous"], "erroneous cells"),
        *coarsening_note(drawing["bands"][0], "Area error", "its cell with the largest upstream area"),
    ]
    for name, close_up in (("rivers", "closeRivers"), ("erroneous", "closeErroneous")):
        if drawing[name]["count"] == totals[name]:
            del drawing[close_up]
    distribution = np.sum([survey["classes"] for survey in found.values()], axis=0).tolist()
    figures = {
        "cells": totals["rivers"],
        "erroneous": totals["erroneous"],
        "area_error_over_1pct": sum(survey["wrong"] for survey in found.values()),
        "mean_area_error": math.fsum(survey["relative"] for survey in found.values()) / totals["rivers"],
    }
    places = _describe(worst, list(counted.values()), grid.axes)
    largest = largest_of((cell for survey in found.values() for cell in survey["largest"]), grid.axes)
    return Sheet(subject, grid, drawing, figures, notes, places, erroneous=largest, distribution=distribution)


def _read_cells(grid: Stored, window: Window, uparea: Array) -> Cells:
    errors = grid.read(layers.UPAERR, window)
    ids, is_erroneous = grid.read(layers.BASINS, window), grid.read(layers.FLWERR, window) > 0
    return Cells(window, ids, uparea, errors, errors / (uparea - errors), is_erroneous)


@stage(tasks=lambda grid: range(len(grid.parts)), writes=[ERRORS], time=400 * CELL)
def survey_cells(grid: Stored, part: int) -> dict[str, Any] | None:
    window = grid.parts.window(part)
    uparea = grid.read(layers.UPAREA, window)
    if not (is_land := uparea > 0).any():
        return None
    cells, grades = _read_cells(grid, window, uparea), rivers.grades_of(uparea)
    classes = legends.error_classes(cells.relative)
    keys = np.where(is_land, grades.astype(np.float32) * legends.ERROR_CLASSES + classes, np.nan)
    _errors(grid).write(part, window, keys)
    return {
        "land": Window.around(*np.nonzero(is_land)).shifted(window.top, window.left),
        "rivers": rivers.tally(grades),
        "erroneous": rivers.tally(grades[cells.is_erroneous]),
        "classes": np.bincount(classes[is_land], minlength=legends.ERROR_CLASSES).tolist(),
        "wrong": int(cells.is_wrong.sum()),
        "relative": float(np.abs(cells.relative[is_land]).sum()),
        "worst": _worst_in(cells),
        "largest": largest_in(window, cells.is_erroneous, uparea),
    }


@stage(tasks=lambda level: level.parts, writes=[*rivers.LINKS.values()], time=500 * CELL)
def collect_rivers(level: LevelMap, part: int) -> list[dict[str, Any]]:
    """Keep the links of a part that are to be drawn. Returns what it holds of each of the worst basins."""
    grid, lowest, worst = level.grid, level.lowest, level.worst
    window, period = grid.parts.window(part), grid.axes.period
    cells = _read_cells(grid, window, grid.read(layers.UPAREA, window))
    grades, (down, right) = rivers.grades_of(cells.uparea), read_steps(grid.path, window, period)
    outlet_down, outlet_right = _outlet_offsets(grid, window)
    fields = {"grade": grades, "down": down, "right": right}
    outlets = {"outlet_down": outlet_down, "outlet_right": outlet_right}
    around = [Window(basin.row, basin.row + 1, basin.column, basin.column + 1).grown(CLOSE_UP) for basin in worst]
    is_close = rivers.within_any(window, around, period) & (grades > 0)
    for name, is_chosen, kept in (
        ("rivers", grades >= lowest["rivers"], fields | outlets),
        ("erroneous", cells.is_erroneous & (grades >= lowest["erroneous"]), fields),
        ("closeRivers", is_close, fields | outlets),
        ("closeErroneous", is_close & cells.is_erroneous, fields),
    ):
        chosen = np.nonzero(is_chosen)
        links = rivers.links_of(window, chosen, **{name: values[chosen] for name, values in kept.items()})
        rivers.LINKS[name].write(part, links)
    return [_count_cells(cells, (down == 0) & (right == 0), basin.id) for basin in worst]


def _outlet_offsets(grid: Stored, window: Window) -> tuple[Array, Array]:
    axes = grid.axes.cropped(window)
    is_geographic = grid.axes.crs.is_geographic
    x_layer, y_layer = (layers.OUTLON, layers.OUTLAT) if is_geographic else (layers.OUTX, layers.OUTY)
    heights, widths = np.diff(axes.y_edges)[:, None], np.diff(axes.x_edges)
    north = grid.read(y_layer, window) - (axes.y_edges[:-1, None] + heights / 2)
    east = grid.read(x_layer, window) - (axes.x_edges[:-1] + widths / 2)
    if is_geographic:
        east = (east + 180) % 360 - 180
    down, right = (np.rint(np.nan_to_num(share) * rivers.OUTLET_STEPS) for share in (north / heights, east / widths))
    return down, right


def _errors(grid: Stored) -> Overview:
    return Overview.of(ERRORS, grid.axes.shape, is_pooled=True)


@stage(reads=[ERRORS, *rivers.LINKS.values()])
def pack_level(level: LevelMap) -> Packed:
    drawing = dict(level.frame)
    for name, share in SHARES.items():
        drawing[name] = rivers.pack_rivers(rivers.LINKS[name].read_all(), int(level.allowance * share))
    drawing["bands"] = [{"name": "Area error", "title": "Error in upstream area (%)"}]
    drawing["bands"][0] |= _errors(level.grid).pack(legends.area_errors, level.allowance - size_of(drawing))
    return drawing


def _worst_in(cells: Cells) -> list[Worst]:
    """List the worst basins of a part. The worst of all are among these, so no task holds a record of every basin."""
    at = np.nonzero((np.abs(cells.relative) > ROUNDING) | cells.is_erroneous)
    ids, errors, relative = cells.basins[at], np.round(cells.errors[at], 6), cells.relative[at]
    order = np.lexsort((-np.abs(relative), -np.abs(errors)))
    best = order[np.sort(np.unique(ids[order], return_index=True)[1])[:LISTED]]
    columns = ids, errors, relative, at[0] + cells.window.top, at[1] + cells.window.left
    return [Worst(*values) for values in zip(*(column[best].tolist() for column in columns), strict=True)]


def _worst_of(found: Iterable[list[Any]]) -> list[Worst]:
    ranked = sorted(
        (Worst(*values) for values in found),
        key=lambda basin: (-abs(basin.error), -abs(basin.relative), basin.row, basin.column),
    )
    by_id: dict[int, Worst] = {}
    for basin in ranked:
        by_id.setdefault(basin.id, basin)
    return list(by_id.values())[:LISTED]


def _count_cells(cells: Cells, is_end: Array, basin: int) -> dict[str, Any]:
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


def _describe(worst: list[Worst], counted: list[list[dict[str, Any]]], axes: Axes) -> list[dict[str, Any]]:
    """Make the rows of the table of worst basins, from what each part counted of each basin."""
    described = []
    for basin, counts in zip(worst, zip(*counted, strict=True), strict=True):
        # A level that was edited by hand may have lost a basin's mouth.
        row, column, area = next((end for part in counts for end in part["ends"]), (basin.row, basin.column, None))
        sums = {name: sum(part[name] for part in counts) for name in ("cells", "erroneous", "wrong")}
        positions = {"at": position(axes, basin.row, basin.column), "mouth": position(axes, row, column)}
        described.append({**basin._asdict(), **sums, **positions, "area": area})
    return described


MAPPING_LEVEL: list[Step[Any]] = [survey_cells, collect_rivers, pack_level]
