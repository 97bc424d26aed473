"""The fine rivers and the relief under the levels, from the tiles that scoring has left."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._app.report import legends, rivers
from hydroscale._app.report.levels import CLOSE_UP
from hydroscale._app.report.overviews import Overview
from hydroscale._app.report.packing import size_of
from hydroscale._app.report.rivers import Packed
from hydroscale._app.report.sheets import Sheet, frame_of
from hydroscale._engine.job import Job
from hydroscale._engine.old_drainage import accumulate_tile, load_codes
from hydroscale._grid.axes import Axes
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._hydrology.exit_graph.plan import Plan
from hydroscale._kernels.network import d8
from hydroscale._workflows.coarse.evaluate.workflow import Scored

SHARES = {"rivers": 0.6, "closeRivers": 0.1}  # of the allowance. The relief gets the rest
WIDEST_MARGIN = 128  # pixels of a close-up, so that those of coarse levels leave room for the others


@dataclass(frozen=True)
class Tracing:
    scoring: Plan
    relief: Overview
    close_ups: list[Window]

    @property
    def grid(self) -> Grid:
        return self.scoring.drainage.directions.grid


def map_fine_rivers(job: Job, scored: Scored, sheets: list[Sheet], allowance: int) -> tuple[Packed, list[str]]:
    """The drawing and its notes. The sheets are all that lie over these rivers."""
    grid = scored.plan.drainage.directions.grid
    close_ups = [_around(place["at"], sheet.grid.axes, grid) for sheet in sheets for place in sheet.places]
    plan = Tracing(scored.plan, Overview.of("relief", grid.shape, is_pooled=False), close_ups)
    found = job.run("grade rivers", _survey, plan, dict.fromkeys(scored.land, ())).values()
    lowest, totals = {}, {}
    for topic, share in SHARES.items():
        lowest[topic], totals[topic] = rivers.choose_lowest((tile[topic] for tile in found), int(allowance * share))
    job.run("collect fine rivers", _collect, plan, dict.fromkeys(scored.land, (lowest,)))
    drawing = job.run("pack fine rivers", _pack, plan, {0: (scored.land, allowance)})[0]
    notes = rivers.thinning_note(drawing["rivers"], totals["rivers"], "fine pixels")
    if not notes:
        del drawing["closeRivers"]
    return drawing, notes


def _around(place: dict[str, float], level: Axes, grid: Grid) -> Window:
    (row,), (column,) = grid.pixels_holding(np.array([place["x"]]), np.array([place["y"]]))
    margin = min(round((CLOSE_UP + 0.5) * level.steps[1] / grid.y_step), WIDEST_MARGIN)
    return Window(int(row), int(row) + 1, int(column), int(column) + 1).grown(margin)


def _survey(plan: Tracing, tile: int) -> dict[str, Any]:
    scoring, window = plan.scoring, plan.scoring.tiles.window(tile)
    accumulated = accumulate_tile(scoring.drainage, tile)
    is_land = accumulated.codes[1:-1, 1:-1] < d8.NODATA
    grades = rivers.grades_of(np.where(is_land, accumulated.totals[0][1:-1, 1:-1], 0) / AREA_PER_KM2)
    scoring.scratch.save("grades", tile, grades)
    if scoring.elevation:
        plan.relief.save(
            scoring.scratch, tile, window, np.where(is_land, scoring.elevation.read_values(window), np.nan)
        )
    is_close = rivers.within_any(window, plan.close_ups, plan.grid.period)
    return {"rivers": rivers.tally(grades), "closeRivers": rivers.tally(grades[is_close])}


def _collect(plan: Tracing, tile: int, lowest: dict[str, int]) -> None:
    scratch, window = plan.scoring.scratch, plan.scoring.tiles.window(tile)
    grades = scratch.load("grades", tile, np.uint8).reshape(window.shape)
    codes = load_codes(plan.scoring.drainage, tile)[1:-1, 1:-1]
    is_close = rivers.within_any(window, plan.close_ups, plan.grid.period)
    for topic, is_within in (("rivers", True), ("closeRivers", is_close)):
        scratch.save(topic, tile, rivers.links_of_codes(window, (grades >= lowest[topic]) & is_within, grades, codes))


def _pack(plan: Tracing, _: int, tiles: list[int], allowance: int) -> Packed:
    scratch, drawing = plan.scoring.scratch, frame_of(Axes.of_grid(plan.grid), [], allowance)
    for topic, share in SHARES.items():
        drawing[topic] = rivers.pack_rivers(scratch, topic, tiles, int(allowance * share))
    if plan.scoring.elevation:
        drawing["relief"] = plan.relief.pack(scratch, tiles, legends.shades, allowance - size_of(drawing))
    return drawing
