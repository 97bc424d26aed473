"""The stages of `snap`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Location, RunOptions, Source
from hydroscale._engine.runtime import Domain, Files, Job, Run, Step, Workflow, only_if, start_run
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network import DRAINING, InflowDrainage, find_inflow, share_directions
from hydroscale._hydrology.points.pixels import DETOUR, NONE, SNAPPING, describe_pixels, search_for, snap_points
from hydroscale._hydrology.points.search import PointSearch, SnapOptions
from hydroscale._hydrology.rivers import Opened
from hydroscale._io import check_file
from .gauges import TABLE, describe_gauges, read_gauges, write_gauges
from .matching import choose_cells, error_percent
from .search import follow_rivers, match_cells

CELLS_AWAY = 2  # how much further than its pixel the outlet of a gauge's cell may lie
FINE = ["fine_x", "fine_y", "fine_uparea", "fine_error_percent", "fine_distance"]
COARSE = ["row", "column", "cell_x", "cell_y", "uparea", "error_percent", "distance"]


def place_gauges(
    opened: Opened,
    source: object,
    crs: object,
    limits: SnapOptions,
    given: "Mapping[str, Source | None]",
    out: Location | None,
    overwrite: bool,
    options: RunOptions,
) -> pd.DataFrame:
    table, files = read_gauges(source), Files({TABLE: check_file(out, (".csv",), overwrite)}, overwrite)
    directions, rasters = opened.fine_inputs(**(given if opened.is_level else {"flwdir": given["flwdir"]}))
    network = opened.network(options.tile) if opened.is_level else None
    gauges, points = describe_gauges(table, crs, directions.grid)
    writing = only_if(files.path, write_gauges)
    steps: list[Step[Any]] = [
        find_inflow,
        *DRAINING,
        *SNAPPING,
        *only_if(network, follow_rivers, match_cells),
        *writing,
    ]
    inputs = {"flwdir": directions.raster, **rasters}
    workflow = Workflow(steps, Domain.of(inputs.values(), directions.has_land))
    with start_run(Job("snap", files, [workflow], inputs, [gauges, points, limits], opened.sources), options) as run:
        directions, rasters = share_directions(run, directions, rasters)
        drainage = InflowDrainage(directions.grid, run.choose_tiles(workflow), directions, rasters.get("uparea"))
        run.execute([find_inflow, *DRAINING], drainage)
        found = _on_pixels(run, search := search_for(drainage, points, limits))
        if network:
            found = _on_cells(run, search, points.join(found), network)
        found["fine_error_percent"] = error_percent(found["fine_uparea"], gauges["area"])
        result = gauges.assign(matched=found["reason"] == "", reason=found["reason"])
        result = result.join(found[FINE + COARSE * bool(network)])
        run.execute(writing, result)
    return result


def _on_pixels(run: Run, search: PointSearch) -> pd.DataFrame:
    found = snap_points(run, search)
    pixels = describe_pixels(search.grid, found) | {"fine_distance": found["distance"], "reason": found["reason"]}
    return pd.DataFrame({"place": found["place"].where(found["place"] != NONE), **pixels})


def _on_cells(run: Run, search: PointSearch, table: pd.DataFrame, network: Network) -> pd.DataFrame:
    grid, limits, queries, places = search.grid, search.limits, search.queries.copy(), table["place"].to_numpy()
    areas = table["area"].fillna(table["fine_uparea"]).where(table["place"].notna()).to_numpy()
    queries["least"], queries["most"] = limits.range_of(areas)
    x_ratio, y_ratio = np.divide(network.axes.steps, (float(grid.x_step), float(grid.y_step)))
    radius = limits.distance + CELLS_AWAY * np.hypot(x_ratio * queries["across"], y_ratio * queries["along"])
    queries["radius"] = radius + (DETOUR - 1) * limits.distance
    choose = partial(choose_cells, places=places, areas=areas, radius=radius, limits=limits, grid=grid, network=network)
    run.execute([follow_rivers], replace(search, queries=queries))
    run.execute([match_cells], choose)
    matches = {gauge: match for batch in match_cells.results().values() for gauge, match in batch.items()}
    cells = pd.DataFrame([matches.get(gauge, {}) for gauge in table.index], table.index, COARSE, float)
    cells = cells.astype({"row": "Int64", "column": "Int64"})
    table = table.join(cells.assign(error_percent=error_percent(cells["uparea"], table["area"])))
    table.loc[table["place"].notna() & table["row"].isna(), "reason"] = (
        f"no river cell has its outlet on this river and an area within {limits.error:g} %"
    )
    return table
