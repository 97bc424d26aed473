"""Flood depth, from one stage or from the discharge of each reach (equation 3)."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack, cast

import numpy as np
import rioxarray
import xarray as xr

from hydroscale._base import Array, InputError, Location, RunKeywords, RunOptions, check_number, warn
from hydroscale._engine.runtime import (
    OUTPUT,
    PIXEL,
    Domain,
    Files,
    Job,
    Map,
    Workflow,
    computes,
    output_or_spare,
    stage,
    start_run,
)
from hydroscale._grid import TiledGrid
from hydroscale._io import check_file
from hydroscale._io.rasters import Band, Raster, write_cog
from hydroscale._io.tables.table import read_table
from hydroscale._workflows.floods.rating.curves import first_crossing, read_curves
from hydroscale._workflows.floods.rating.options import PLOT_SUFFIXES
from hydroscale._workflows.floods.rating.terrain import (
    KEY,
    HandSource,
    Terrain,
    key_column,
    match_rows,
    name_reaches,
    open_terrain,
    read_whole_numbers,
)

DEPTHS, MAP, PLOT = Map("depths", np.float32, missing=np.nan), "depth.tif", "plot"


@dataclass(frozen=True)
class Flood(TiledGrid):
    rasters: dict[str, Raster]
    stages: Array  # by reach, after that of the pixels in no catchment
    tags: dict[str, str]
    plot: str  # the ending of its file, if one is to be drawn


@computes
def flood(
    hand: HandSource,
    out: Location | None = None,
    *,
    stage: float | None = None,
    rating: Any = None,
    discharge: Any = None,
    skip_unknown: bool = False,
    plot: Location | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> xr.DataArray:
    """Map the depth of a flood (Zheng et al. 2018, equation 3).

    Parameters
    ----------
    hand
        The store or DataTree from `hand`.
    out
        The cloud-optimised GeoTIFF to write. Without it the result is held in memory.
    stage
        One stage (m) for all reaches.
    rating, discharge
        In place of `stage`: the table from `rating`, and one with `reach` or `feature_id` and `discharge` (m3/s).
        Each is a CSV or Parquet file or a DataFrame. A discharge above its curve gets the top stage, with a warning.
    skip_unknown
        Pass over rows of `discharge` for other reaches, as in a forecast for a whole country.
    plot
        A .png, .pdf or .svg file to draw the map in.
    overwrite
        Replace those files if they exist.
    **run

    Returns
    -------
    Depth in metres. It is 0 on dry land, and NaN where there is no HAND or no discharge.

    Examples
    --------
    >>> depth = hydroscale.flood("hand.zarr", "flood.tif", rating="rating.csv", discharge="forecast.csv")
    """
    if not (stage is None) == (rating is not None) == (discharge is not None):
        raise InputError("Give either --stage, or both --rating and --discharge.")
    check_file(out, (".tif", ".tiff"), overwrite)
    picture = check_file(plot, PLOT_SUFFIXES, overwrite)
    terrain = open_terrain(hand)
    if stage is None:
        stages, tags = _find_stages(terrain, rating, discharge, skip_unknown)
    else:
        check_number("--stage", stage, "m")
        stages, tags = np.full(len(terrain.reaches) + 1, float(stage)), {"stage": str(stage)}
    options, rasters = RunOptions(**run), terrain.rasters("hand", "catchments", *["elevtn"] * bool(picture))
    workflow, suffix = (
        Workflow([flood_tiles, write_map], Domain.of(rasters.values())),
        picture.suffix if picture else "",
    )
    with output_or_spare(out, MAP, options) as path:
        job = Job("flood", Files({MAP: path, PLOT: picture}, overwrite), [workflow], rasters, [stages, tags, suffix])
        with start_run(job, options) as running:
            tiled = workflow.domain.grid, running.choose_tiles(workflow)
            running.execute(workflow.steps, Flood(*tiled, running.share(rasters), stages, tags, suffix))
            wet, deepest = np.transpose(list(flood_tiles.results().values()))
            running.summary.append(f"{wet.sum():,.0f} pixels are flooded, up to {deepest.max():.3g} m deep")
        bands = cast(xr.DataArray, rioxarray.open_rasterio(path.absolute(), chunks={"y": 2048, "x": 2048}))
        with bands.squeeze("band", drop=True) as depths:
            return (depths.compute(scheduler="threads") if out is None else depths).rename("depth")


def _find_stages(terrain: Terrain, rating: Any, discharge: Any, skip_unknown: bool) -> tuple[Array, dict[str, str]]:
    table = read_table(discharge, "discharge", [KEY, "discharge"])
    flows = table.numbers("discharge")
    rows, indices = match_rows(table, terrain.reaches, terrain.name, True, skip_unknown)
    curves, stages, beyond = read_curves(rating, terrain), np.full(len(terrain.reaches) + 1, np.nan), []
    is_unrated = np.bincount(rows, ~np.isin(indices + 1, list(curves.rows)), flows.size) > 0
    table.refuse(is_unrated, key_column(table), f"has no curve in {curves.table.name}", "Give the whole rating table")
    for flow, reach in zip(flows[rows].tolist(), (indices + 1).tolist(), strict=True):
        levels, discharges = curves.of(reach)
        stages[reach] = first_crossing(flow, discharges, levels)
        # A reach whose pixels all went to another's polygon has nothing to flood.
        if flow > discharges[-1] and terrain.reaches["area"].iat[reach - 1]:
            beyond.append((reach, flow, discharges[-1]))
    if not beyond:
        return stages, {}
    beyond.sort()
    ids, (reach, flow, top) = np.array([entry[0] for entry in beyond]), beyond[0]
    warn(
        f"The discharge is beyond the top of the curve at {name_reaches(ids)} (reach {reach}: {flow:g} m3/s, "
        f"against {top:g}). They are mapped at the top stage, which is too low. Run rating with higher --stages."
    )
    return stages, {"reaches_beyond_curve": " ".join(map(str, ids))}


@stage(tasks=lambda flood: range(len(flood.tiles)), writes=[DEPTHS], time=25 * PIXEL, memory=40 * PIXEL)
def flood_tiles(flood: Flood, tile: int) -> tuple[int, float]:
    """Find the depths in a tile. Returns its wet pixels and its greatest depth."""
    window, rasters = flood.tiles.window(tile), flood.rasters
    depths = flood.stages[read_whole_numbers(rasters["catchments"], window)] - rasters["hand"].read_values(window)
    if not np.isnan(depths).all():
        DEPTHS.write(tile, depths.clip(0))
    return int(np.count_nonzero(depths > 0)), float(np.fmax.reduce(depths, axis=None, initial=0))


@stage(reads=[DEPTHS], writes=[OUTPUT], time=50 * PIXEL, output=1 * PIXEL)
def write_map(flood: Flood) -> None:
    tags = {"long_name": "flood depth", "units": "m", **flood.tags}
    with OUTPUT.drafting() as folder:
        write_cog(folder / MAP, Band(flood.grid, partial(DEPTHS.read_window, flood), tags))
        if flood.plot:
            from hydroscale._workflows.floods.rating.plots import plot_depths  # noqa: PLC0415 (slow to load)

            (folder / PLOT).write_bytes(plot_depths(folder / MAP, flood.rasters["elevtn"], flood.plot))
