"""The figures of `evaluate` as a table, with the methods of each level side by side."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from hydroscale._workflows.coarse.evaluate.figures import PERCENTILES
from hydroscale._workflows.coarse.evaluate.points import WITHIN
from .numbers import number
from .sheets import Sheet


class Score(NamedTuple):
    key: str
    title: str
    best: Callable[[list[float]], float] | None = None
    scale: float = 1
    digits: int = 4


class PrintedFigure(NamedTuple):
    text: str
    is_best: bool


class ScoreTable(NamedTuple):
    levels: list[list[Sheet]]  # those that have the same cells
    groups: dict[str, list[tuple[Score, list[list[PrintedFigure]]]]]


_RISES = {"under_10m": "under 10 m", "10_to_100m": "10 to 100 m", "over_100m": "over 100 m"}
_ENDS = {"min": "Least", "p50": "Median", "max": "Greatest"}
GROUPS = {
    "Cells": [
        Score("cells", "Land cells"),
        Score("erroneous", "Erroneous cells", min),
        Score("area_error_over_1pct", "Cells with an area error over 1 %", min),
        Score("mean_area_error", "Mean area error (%)", min, scale=100, digits=3),
        Score("largest_area_error", "Largest area error (km²)", min),
        Score("area_to_wrong_basin", "Area sent to a wrong basin (km²)", min),
        Score("modelling_efficiency", "Modelling efficiency of upstream area", max, digits=6),
    ],
    "Gauges, dams and lakes": [
        Score("points", "Points"),
        *(Score(f"points_within_{limit}pct", f"With their watershed within {limit} %", max) for limit in WITHIN),
        Score("points_median_mismatch", "Median mismatch (%)", min, scale=100, digits=3),
    ],
    "Basins": [
        Score("basins", "Fine basins larger than a cell"),
        Score("basins_resolved", "Resolved basins", max),
        Score("basins_resolved_pct", "Resolved basins (%)", max),
    ],
    "Resolved basins (%) with": [
        Score(f"basins_{key}_under_{limit}pct", title.format(limit), max)
        for key, title in (
            ("erroneous_cells", "Under {} % of cells erroneous"),
            ("area_error_cells", "Under {} % of cells off in area"),
            ("area_error", "An area error under {} %"),
        )
        for limit in (1, 5)
    ],
    "Error in upstream area (km²)": [
        Score(f"area_error_km2_{key}", _ENDS.get(key, f"Percentile {rank}"), digits=3)
        for key, rank in PERCENTILES.items()
    ],
    "Cells lower than their downstream cell": [
        score
        for key, title in (("outlet", "By outlet elevation"), ("mean", "By mean elevation"))
        for score in (
            Score(f"negative_gradients_{key}", title, min),
            *(Score(f"negative_gradients_{key}_{rise}", f"… {words}", min) for rise, words in _RISES.items()),
        )
    ],
    "Cells (%) that point the way of": [
        Score("f1", "The exit with the most runoff", max, scale=100),
        Score("f2", "The most runoff", max, scale=100),
        Score("f3", "Over 50 % of their runoff", max, scale=100),
        Score("f4", "Over 80 % of their runoff", max, scale=100),
    ],
    "Basin geometry": [
        Score("basins_selected", "Basins within a factor of 3 in area", max),
        *(
            score
            for key, title in (("basin_area", "Area"), ("river_length", "Stem length"), ("basin_shape", "Shape"))
            for score in (
                Score(f"{key}_me", f"{title}: efficiency", max, digits=6),
                Score(f"{key}_nrmse", f"{title}: RMSE over range (%)", min, scale=100, digits=3),
                Score(f"{key}_mre", f"{title}: mean relative error (%)", min, scale=100, digits=3),
            )
        ),
    ],
}


def tabulate(sheets: list[Sheet]) -> ScoreTable:
    """Arrange the figures of all levels as a table, without the rows that no level has a figure for."""
    by_cells = defaultdict(list)
    for sheet in sheets:
        by_cells[sheet.grid.name, sheet.grid.axes.shape, sheet.grid.axes.bounds].append(sheet)
    levels, groups = list(by_cells.values()), defaultdict(list)
    for title, scores in GROUPS.items():
        for score in scores:
            if any(math.isfinite(sheet.figures.get(score.key, math.nan)) for sheet in sheets):
                groups[title].append((score, [_compare(score, rivals) for rivals in levels]))
    return ScoreTable(levels, dict(groups))


def _compare(score: Score, rivals: list[Sheet]) -> list[PrintedFigure]:
    """Print a score of rival levels and mark the best. Those that print alike tie, and none is best if all do."""
    values = [sheet.figures.get(score.key, math.nan) * score.scale for sheet in rivals]
    known = {number(value, score.digits): value for value in values if math.isfinite(value)}
    best = number(score.best(list(known.values())), score.digits) if score.best and len(known) > 1 else None
    return [PrintedFigure(text, text == best) for text in (number(value, score.digits) for value in values)]
