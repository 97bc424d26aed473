"""Give gauges, dams and lakes their pixels, in a run whose tiles are drained."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import ClientOnly, Run, Step, make_records, only_if
from hydroscale._hydrology.network import InflowDrainage
from .joins import PLACED, DamsAndLakes, join_dams
from .lakes import DRAINING_LAKES, LakeSearch, collect_outlets
from .pixels import NONE, SNAPPING, describe_pixels, search_for, snap_points
from .search import PointSearch, SnapOptions
from .tables import DAM, LAKE, PointTable, join_texts

NOTABLE = 0.1  # of a lake that does not drain through its outlet
NO_LAND = "its polygon holds no land: it lies in the sea, on no data or outside the grid"


def list_placing(kinds: Collection[str]) -> list[Step[Any]]:
    return [*SNAPPING, *only_if(LAKE in kinds, *DRAINING_LAKES), *only_if(LAKE in kinds and DAM in kinds, join_dams)]


def place_tables(run: Run, drainage: InflowDrainage, tables: Iterable[PointTable], limits: SnapOptions) -> pd.DataFrame:
    """Run the steps of `list_placing`, and return the rows of all tables.

    They gain `place`, which may be NONE, the exact `total` area there, the columns of `describe_pixels`, a `reason`
    and `lake_row`: the row from 1 of a lake, or of the lake that a dam is joined with.
    """
    tables = list(tables)
    rows = pd.concat([table.rows for table in tables], ignore_index=True)
    found = snap_points(run, search := search_for(drainage, rows, limits))
    places, totals, notes = found["place"].to_numpy(copy=True), found["total"].to_numpy(copy=True), rows.pop("note")
    reasons, is_lake, is_dam = _explain(found, search), *((rows["kind"] == kind).to_numpy() for kind in (LAKE, DAM))
    reasons = np.where(notes == "", reasons, notes.to_numpy(object))
    lake_rows = np.where(is_lake, np.arange(1, len(rows) + 1), 0)
    if is_lake.any():
        shapes = np.concatenate([table.shapes for table in tables])
        fine = drainage.grid, drainage.tiles, drainage.directions, drainage.uparea
        run.execute(DRAINING_LAKES, LakeSearch(*fine, ClientOnly(shapes)))
        outlets, drawn = collect_outlets.result(), np.flatnonzero(shapes != None)  # noqa: E711 (for each element)
        places[outlets["lake"]], totals[outlets["lake"]] = outlets["place"], outlets["area"]
        reasons[drawn] = join_texts(_explain_outlets(outlets, drawn), notes.to_numpy(object)[drawn])
    if is_lake.any() and is_dam.any():
        placed = make_records(PLACED, point=np.arange(places.size), place=places, area=totals)
        both = (placed[is_own & (places != NONE)] for is_own in (is_dam, is_lake))
        run.execute([join_dams], DamsAndLakes(drainage.grid, drainage.tiles, *both))
        dams, lakes = join_dams.result()
        places[dams], totals[dams], lake_rows[dams] = places[lakes], totals[lakes], lake_rows[lakes]
    rows = rows.assign(place=places, total=totals, lake_row=lake_rows, reason=pd.Series(reasons, dtype=object))
    return rows.assign(**describe_pixels(drainage.grid, rows))


def _explain(found: pd.DataFrame, search: PointSearch) -> Array:
    """Say of points without a pixel also where they lie, if that is not on land."""
    queries, reasons = search.queries, found["reason"].to_numpy(object, copy=True)
    is_off = (found["place"] == NONE).to_numpy() & ~found["is_on_land"].to_numpy() & ~np.isnan(queries["x"])
    is_on_grid = search.grid.whole.holds(queries["row"], queries["column"])
    reasons[is_off] = np.where(is_on_grid[is_off], "in the sea or on no data: ", "outside the grid: ") + reasons[is_off]
    return reasons


def _explain_outlets(outlets: Array, lakes: Array) -> Array:
    reasons = np.full(lakes.size, NO_LAND, object)
    reasons[lakes.searchsorted(outlets["lake"])] = [
        f"the fine grid drains it in several directions, and {share:.0%} of it through this outlet"
        if share < 1 - NOTABLE
        else ""
        for share in outlets["share"].tolist()
    ]
    return reasons
