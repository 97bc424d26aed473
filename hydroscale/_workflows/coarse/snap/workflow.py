"""The stages of `snap`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base.types import Location
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.old_drainage import Drainage
from hydroscale._engine.resources import Resources
from hydroscale._engine.tiling import parse_tile
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network.inflow import connect_areas
from hydroscale._hydrology.rivers.stores import Opened
from hydroscale._workflows.coarse.snap.gauges import project
from hydroscale._workflows.coarse.snap.matching import Limits, Match, choose_cells, choose_pixel, error_percent
from hydroscale._workflows.coarse.snap.search import make_queries, search

BYTES_PER_PIXEL = 48
DETOUR = 2  # a river is followed this many times as far as a match may lie, since it may bend away and return
CELLS_AWAY = 2  # how much further than its pixel the outlet of a gauge's cell may lie
FINE = ["fine_x", "fine_y", "fine_uparea", "fine_error_percent", "fine_distance"]
COARSE = ["row", "column", "cell_x", "cell_y", "uparea", "error_percent", "distance"]


def place_gauges(
    opened: Opened,
    gauges: pd.DataFrame,
    crs: Any,
    limits: Limits,
    given: Mapping[str, Any],
    resources: Resources,
    out: Location | None,
) -> pd.DataFrame:
    directions, layers = opened.fine_inputs(**(given if opened.is_level else {"flwdir": given["flwdir"]}))
    grid, network = directions.grid, opened.network(resources.tile) if opened.is_level else None
    (x, y), asked = project(gauges, crs, grid), parse_tile(resources.tile, grid)
    with start_job(None, "snap", {}, {"flwdir": directions.raster, **layers}, resources, False, beside=out) as job:
        drainage, land, _ = connect_areas(job, directions, job.plan_tiles(asked, BYTES_PER_PIXEL))
        points = pd.DataFrame({"x": x, "y": y, "area": gauges["area"]})
        found = _on_pixels(job, drainage, land, points, limits)
        if network:
            found = _on_cells(job, drainage, land, points.join(found), limits, network)
    found["fine_error_percent"] = error_percent(found["fine_uparea"], gauges["area"])
    result = gauges.assign(matched=found["reason"] == "", reason=found["reason"])
    return result.join(found[FINE + COARSE * bool(network)])


def _on_pixels(job: Job, drainage: Drainage, land: list[int], points: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    grid, (x, y, areas) = drainage.directions.grid, points.to_numpy().T
    least, most = limits.range_of(areas)
    queries = make_queries(
        grid, x, y, DETOUR * limits.distance, np.nan_to_num(least, nan=limits.area), np.nan_to_num(most, nan=np.inf)
    )
    matches: dict[int, Match] = {
        found.gauge: choose_pixel(found, areas[found.gauge], limits, grid)
        for batch in search(job, "find rivers", drainage, land, queries)
        for found in batch
    }
    table = _as_table(matches, points.index, ["place", *FINE])
    for gauge in table.index[table["place"].isna() & (table["reason"] == "")]:
        size = f"{least[gauge]:.4g} to {most[gauge]:.4g} km2" if areas[gauge] > 0 else f"{limits.area:g} km2 or more"
        table.loc[gauge, "reason"] = f"no river of {size} within {limits.distance:g} m"
    return table


def _on_cells(
    job: Job, drainage: Drainage, land: list[int], table: pd.DataFrame, limits: Limits, network: Network
) -> pd.DataFrame:
    grid, places = drainage.directions.grid, table["place"].to_numpy()
    areas = table["area"].fillna(table["fine_uparea"]).where(table["place"].notna()).to_numpy()
    queries = make_queries(grid, table["x"].to_numpy(), table["y"].to_numpy(), 0, *limits.range_of(areas))
    x_ratio, y_ratio = np.divide(network.axes.steps, (float(grid.x_step), float(grid.y_step)))
    radius = limits.distance + CELLS_AWAY * np.hypot(x_ratio * queries["across"], y_ratio * queries["along"])
    queries["radius"] = radius + (DETOUR - 1) * limits.distance
    matches: dict[int, Match] = {}
    for batch in search(job, "follow rivers", drainage, land, queries):
        with job.computing():
            matches.update(choose_cells(batch, places, areas, radius, limits, grid, network))
    cells = _as_table(matches, table.index, COARSE).drop(columns="reason").astype({"row": "Int64", "column": "Int64"})
    table = table.join(cells.assign(error_percent=error_percent(cells["uparea"], table["area"])))
    table.loc[table["place"].notna() & table["row"].isna(), "reason"] = (
        f"no river cell has its outlet on this river and an area within {limits.error:g} %"
    )
    return table


def _as_table(matches: Mapping[int, Match], index: pd.Index, numbers: list[str]) -> pd.DataFrame:
    table = pd.DataFrame([matches.get(gauge, {}) for gauge in index], index, [*numbers, "reason"])
    return table.astype(dict.fromkeys(numbers, float) | {"reason": object}).fillna({"reason": ""})
