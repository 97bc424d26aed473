"""Give each gauge, dam and lake its cell on a level, and write the table of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import OUTPUT, Run, Step, make_records, stage
from hydroscale._grid import AREA_PER_KM2
from hydroscale._hydrology.exit_graph import LevelLayout, TiledLevels, distinct_points, trace_exits
from hydroscale._hydrology.network import DRAINING, find_inflow
from hydroscale._hydrology.points.pixels import NONE
from hydroscale._hydrology.points.placing import place_tables
from hydroscale._hydrology.points.search import SnapOptions
from hydroscale._hydrology.points.tables import LAKE, PointTable, join_texts
from hydroscale._io.store.writing import axis_attributes, encode_table
from .lakes import LAKE_OUTLET, LAKE_OUTLETS
from .mismatches import MATCH, MATCHES
from .reasons import GOOD, TOLERATED, are_apart, as_figures, explain_mismatches

GROUP = "points"
ROWS_PER_CHUNK = 2**14  # texts take the room of the longest in each row
COLUMNS = {
    "id": ("", "id as given"),
    "kind": ("", "gauge, dam or lake"),
    "name": ("", "name as given"),
    "weight": ("1", "weight where points compete for a cell"),
    "fine_x": ("X", "x of the pixel, which for a lake is its outlet"),
    "fine_y": ("Y", "y of the pixel, which for a lake is its outlet"),
    "fine_uparea": ("km2", "upstream area of the pixel"),
    "row": ("1", "row of the cell, from 0; -1 for none"),
    "column": ("1", "column of the cell, from 0; -1 for none"),
    "uparea": ("km2", "upstream area of the cell"),
    "mismatch": ("1", "land in only one of the watersheds of the pixel and the cell, over that of the pixel"),
    "lake_row": ("1", "row from 1 of the lake itself, or of the lake that a dam is joined with; else 0"),
    "lake_area": ("km2", "area of the polygon"),
    "volume": ("1e6 m3", "volume as given"),
    "reason": ("", "why it has no pixel or no cell, a mismatch over 5 % or a doubtful polygon"),
}


@dataclass(frozen=True)
class PointLevels:
    """The levels with their points, on the client."""

    levels: TiledLevels
    rows: pd.DataFrame  # of `place_tables`
    records: Array  # the index of each row among `levels.points`, or NONE


def run_with_points(
    run: Run, steps: Sequence[Step[Any]], levels: TiledLevels, tables: Iterable[PointTable], limits: SnapOptions
) -> dict[int, str]:
    """Run all steps of `upscale`, each with the context that it needs. Returns a line on the points of each level."""
    tracing, writing = steps.index(trace_exits), steps.index(write_points)
    run.execute([find_inflow, *DRAINING], levels)
    rows = place_tables(run, levels, tables, limits)
    is_placed, records = (rows["place"] != NONE).to_numpy(), np.full(len(rows), NONE)
    if is_placed.any():
        columns = (rows["place"], rows["total"], rows["weight"], rows["kind"] == LAKE)
        points, records[is_placed] = distinct_points(*(column.to_numpy()[is_placed] for column in columns))
        levels = replace(levels, points=points)
    run.execute(steps[tracing:writing], levels)
    run.execute([write_points], PointLevels(levels, rows, records))
    run.execute(steps[writing + 1 :], levels)
    return write_points.results()


@stage(
    tasks=lambda given: range(len(given.levels.layouts)), reads=[MATCHES], writes=[OUTPUT, LAKE_OUTLETS], on_client=True
)
def write_points(given: PointLevels, level: int) -> str:
    """Write the table of a level, and return its line of the summary."""
    levels, rows, layout = given.levels, given.rows, given.levels.layouts[level]
    matches = np.append(MATCHES.read(level), np.array((NONE, NONE, np.nan, np.nan, np.nan), MATCH))[given.records]
    cell_areas = _cell_areas(levels, layout, rows["place"].to_numpy())
    causes = explain_mismatches(rows, matches, layout, cell_areas, levels.method)
    lakes = np.flatnonzero((rows["kind"] == LAKE).to_numpy() & (matches["row"] != NONE))
    refusals = _refuse_lakes(rows.iloc[lakes], matches[lakes], layout, levels.method.min_area * cell_areas[lakes])
    refused, kept = lakes[refusals != ""], lakes[refusals == ""]
    causes[refused] = refusals[refusals != ""]
    matches["row"][refused], matches["column"][refused], matches["uparea"][refused] = NONE, NONE, np.nan
    numbers = layout.number(matches["row"][kept], matches["column"][kept])
    LAKE_OUTLETS.write(level, make_records(LAKE_OUTLET, lake=kept, number=numbers))

    table = {name: (matches[name] if name in MATCH.names else rows[name].to_numpy()) for name in COLUMNS}  # type: ignore[operator]
    table["reason"] = join_texts(causes, table["reason"])
    units = {axis: axis_attributes(levels.grid, axis)["units"] for axis in "XY"}
    columns = {name: (table[name], units.get(unit, unit), meaning) for name, (unit, meaning) in COLUMNS.items()}
    OUTPUT.write(encode_table(f"{layout.level.name}/{GROUP}", columns, "point", ROWS_PER_CHUNK))
    return _summarise(matches["mismatch"], int((given.records == NONE).sum()), refused.size)


def _cell_areas(levels: TiledLevels, layout: LevelLayout, places: Array) -> Array:
    """Give the km2 of a cell at each place."""
    return levels.pixel_areas[places.clip(0) // levels.grid.width] * layout.level.pixels_per_cell / AREA_PER_KM2


def _refuse_lakes(lakes: pd.DataFrame, matches: Array, layout: LevelLayout, small_catchments: Array) -> Array:
    """Say why each lake cannot have the cell that suits it best, or nothing if it can."""
    reasons, areas = np.full(len(lakes), "", object), lakes["fine_uparea"].to_numpy()
    is_crossed = matches["foreign"] > np.maximum(TOLERATED * areas, small_catchments)
    foreign = as_figures(matches["foreign"][is_crossed])
    reasons[is_crossed] = "no cell: its best would draw " + foreign + " km2 from outside its watershed through it"
    reasons[~is_crossed & are_apart(matches, areas)] = "no cell: its best drains none of its watershed"
    numbers, fit = layout.number(matches["row"], matches["column"]), np.flatnonzero(reasons == "")
    order = fit[np.lexsort((-areas[fit], -lakes["weight"].to_numpy()[fit], numbers[fit]))]
    winners = order[numbers[order].searchsorted(numbers[order])]
    holders = lakes["id"].to_numpy(object)[winners[winners != order]]
    reasons[order[winners != order]] = "no cell: lake " + holders + " has the one that suits it"
    return reasons


def _summarise(mismatches: Array, unplaced: int, refused: int) -> str:
    parts = [f"{mismatches.size:,} point{'s' * (mismatches.size > 1)}"]
    parts += [f"{(mismatches < limit).sum():,} within {100 * limit:g} %" for limit in (GOOD, TOLERATED)]
    parts += [f"{unplaced:,} with no pixel", *[f"{refused:,} lake{'s' * (refused > 1)} with no cell"] * bool(refused)]
    return ", ".join(parts)
