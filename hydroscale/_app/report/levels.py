"""All that a level tells without its fine grid: rivers, erroneous cells, area errors and the worst basins."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._app.report import basins, legends, rivers
from hydroscale._app.report.overviews import Overview, coarsening_note
from hydroscale._app.report.packing import size_of
from hydroscale._app.report.rivers import Packed
from hydroscale._app.report.sheets import Sheet, frame_of, largest_in, largest_of
from hydroscale._app.report.subjects import Stored, Subject
from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Scratch
from hydroscale._grid.windows import Window
from hydroscale._io import store
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from hydroscale._workflows.coarse.evaluate.stores import read_steps

# Of the allowance. The error map gets the rest.
SHARES = {"rivers": 0.55, "erroneous": 0.1, "closeRivers": 0.08, "closeErroneous": 0.03}
CLOSE_UP = 8  # cells around a worst basin's largest error, which are kept however much the rest is thinned


@dataclass(frozen=True)
class Plan:
    grid: Stored
    scratch: Scratch
    errors: Overview

    def read(self, layer: Layer, window: Window) -> Array:
        return store.read(self.grid.path, layer, window)


def map_level(job: Job, subject: Subject, grid: Stored, allowance: int) -> Sheet:
    plan = Plan(grid, job.scratch, Overview.of("errors", grid.axes.shape, is_pooled=True))
    surveyed = job.run("survey cells", _survey, plan, dict.fromkeys(range(len(grid.parts)), ()))
    found = {part: survey for part, survey in surveyed.items() if survey}
    if not found:
        raise InputError(f"The level {grid.name} of {subject.name} has no land. Give the store whole.")
    worst = basins.worst_of(candidate for survey in found.values() for candidate in survey["worst"])
    lowest, totals = {}, {}
    for topic in ("rivers", "erroneous"):
        tallies = (survey[topic] for survey in found.values())
        lowest[topic], totals[topic] = rivers.choose_lowest(tallies, int(allowance * SHARES[topic]))
    counted = job.run("collect rivers", _collect, plan, dict.fromkeys(found, (lowest, worst)))
    frame = frame_of(grid.axes, [Window(*survey["land"]) for survey in found.values()], allowance)
    drawing = job.run("pack level", _pack, plan, {0: (list(found), frame, allowance)})[0]
    notes = [
        *rivers.thinning_note(drawing["rivers"], totals["rivers"], "cells"),
        *rivers.thinning_note(drawing["erroneous"], totals["erroneous"], "erroneous cells"),
        *coarsening_note(drawing["bands"][0], "Area error", "its cell with the largest upstream area"),
    ]
    for topic, close_up in (("rivers", "closeRivers"), ("erroneous", "closeErroneous")):
        if drawing[topic]["count"] == totals[topic]:
            del drawing[close_up]
    distribution = np.sum([survey["classes"] for survey in found.values()], axis=0).tolist()
    figures = {
        "cells": totals["rivers"],
        "erroneous": totals["erroneous"],
        "area_error_over_1pct": sum(survey["wrong"] for survey in found.values()),
        "mean_area_error": math.fsum(survey["relative"] for survey in found.values()) / totals["rivers"],
    }
    places = basins.describe(worst, list(counted.values()), grid.axes)
    largest = largest_of((cell for survey in found.values() for cell in survey["largest"]), grid.axes)
    return Sheet(subject, grid, drawing, figures, notes, places, erroneous=largest, distribution=distribution)


def _read_cells(plan: Plan, window: Window, uparea: Array) -> basins.Cells:
    errors = plan.read(layers.UPAERR, window)
    ids, is_erroneous = plan.read(layers.BASINS, window), plan.read(layers.FLWERR, window) > 0
    return basins.Cells(window, ids, uparea, errors, errors / (uparea - errors), is_erroneous)


def _survey(plan: Plan, part: int) -> dict[str, Any] | None:
    window = plan.grid.parts.window(part)
    uparea = plan.read(layers.UPAREA, window)
    if not (is_land := uparea > 0).any():
        return None
    cells, grades = _read_cells(plan, window, uparea), rivers.grades_of(uparea)
    classes = legends.error_classes(cells.relative)
    keys = np.where(is_land, grades.astype(np.float32) * legends.ERROR_CLASSES + classes, np.nan)
    plan.errors.save(plan.scratch, part, window, keys)
    return {
        "land": Window.around(*np.nonzero(is_land)).shifted(window.top, window.left),
        "rivers": rivers.tally(grades),
        "erroneous": rivers.tally(grades[cells.is_erroneous]),
        "classes": np.bincount(classes[is_land], minlength=legends.ERROR_CLASSES).tolist(),
        "wrong": int(cells.is_wrong.sum()),
        "relative": float(np.abs(cells.relative[is_land]).sum()),
        "worst": basins.candidates(cells),
        "largest": largest_in(window, cells.is_erroneous, uparea),
    }


def _collect(plan: Plan, part: int, lowest: dict[str, int], worst: list[basins.Worst]) -> list[dict[str, Any]]:
    window, period = plan.grid.parts.window(part), plan.grid.axes.period
    cells = _read_cells(plan, window, plan.read(layers.UPAREA, window))
    grades, (down, right) = rivers.grades_of(cells.uparea), read_steps(plan.grid.path, window, period)
    outlet_down, outlet_right = _outlet_offsets(plan, window)
    fields = {"grade": grades, "down": down, "right": right}
    outlets = {"outlet_down": outlet_down, "outlet_right": outlet_right}
    around = [Window(basin.row, basin.row + 1, basin.column, basin.column + 1).grown(CLOSE_UP) for basin in worst]
    is_close = rivers.within_any(window, around, period) & (grades > 0)
    for topic, is_chosen, kept in (
        ("rivers", grades >= lowest["rivers"], fields | outlets),
        ("erroneous", cells.is_erroneous & (grades >= lowest["erroneous"]), fields),
        ("closeRivers", is_close, fields | outlets),
        ("closeErroneous", is_close & cells.is_erroneous, fields),
    ):
        chosen = np.nonzero(is_chosen)
        links = rivers.links_of(window, chosen, **{name: values[chosen] for name, values in kept.items()})
        plan.scratch.save(topic, part, links)
    return [basins.count_cells(cells, (down == 0) & (right == 0), basin.id) for basin in worst]


def _outlet_offsets(plan: Plan, window: Window) -> tuple[Array, Array]:
    axes = plan.grid.axes.cropped(window)
    is_geographic = plan.grid.axes.crs.is_geographic
    x_layer, y_layer = (layers.OUTLON, layers.OUTLAT) if is_geographic else (layers.OUTX, layers.OUTY)
    heights, widths = np.diff(axes.y_edges)[:, None], np.diff(axes.x_edges)
    north = plan.read(y_layer, window) - (axes.y_edges[:-1, None] + heights / 2)
    east = plan.read(x_layer, window) - (axes.x_edges[:-1] + widths / 2)
    if is_geographic:
        east = (east + 180) % 360 - 180
    down, right = (np.rint(np.nan_to_num(share) * rivers.OUTLET_STEPS) for share in (north / heights, east / widths))
    return down, right


def _pack(plan: Plan, _: int, parts: list[int], frame: Packed, allowance: int) -> Packed:
    drawing = dict(frame)
    for topic, share in SHARES.items():
        drawing[topic] = rivers.pack_rivers(plan.scratch, topic, parts, int(allowance * share))
    drawing["bands"] = [{"name": "Area error", "title": "Error in upstream area (%)"}]
    drawing["bands"][0] |= plan.errors.pack(plan.scratch, parts, legends.area_errors, allowance - size_of(drawing))
    return drawing
