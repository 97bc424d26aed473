"""Flood depth, from one stage or from the discharge of each reach (equation 3)."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
import rioxarray
import xarray as xr

from hydroscale._base.checks import check_number
from hydroscale._base.errors import InputError, InputWarning
from hydroscale._base.types import Array, Location
from hydroscale._engine.job import start_job
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import spare_folder
from hydroscale._engine.tiling import parse_tile
from hydroscale._io.files import check_output
from hydroscale._io.rasters.geotiff import Band, write_cog
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.tables.table import read_table
from hydroscale._workflows.floods.rating.curves import first_crossing, read_curves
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
from hydroscale._workflows.floods.rating.workflow import PLOT_SUFFIXES

BYTES_PER_PIXEL = 40


@dataclass(frozen=True)
class _Plan:
    rasters: dict[str, Raster]
    stages: Array  # by reach, after that of the pixels in no catchment
    depths: ScratchMap
    tags: dict[str, str]


def flood(
    hand: HandSource,
    out: Location | None = None,
    *,
    stage: float | None = None,
    rating: Any = None,
    discharge: Any = None,
    skip_unknown: bool = False,
    plot: Location | None = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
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
    tile, workers, memory, scheduler, overwrite, progress
        How to run, as for `upscale`.

    Returns
    -------
    Depth in metres. It is 0 on dry land, and NaN where there is no HAND or no discharge.

    Examples
    --------
    >>> depth = hydroscale.flood("hand.zarr", "flood.tif", rating="rating.csv", discharge="forecast.csv")
    """
    if not (stage is None) == (rating is not None) == (discharge is not None):
        raise InputError("Give either --stage, or both --rating and --discharge.")
    check_output(out, (".tif", ".tiff"), overwrite)
    check_output(plot, PLOT_SUFFIXES, overwrite)
    terrain = open_terrain(hand)
    if stage is None:
        stages, tags = _find_stages(terrain, rating, discharge, skip_unknown)
    else:
        check_number("--stage", stage, "m")
        stages, tags = np.full(len(terrain.reaches) + 1, float(stage)), {"stage": str(stage)}
    with spare_folder() as folder:
        path = Path(folder, "depth.tif") if out is None else Path(out)
        _write_depths(terrain, stages, tags, path, Resources(tile, workers, memory, scheduler, progress))
        if plot is not None:
            from hydroscale._workflows.floods.rating.plots import plot_depths  # noqa: PLC0415 (matplotlib is slow to load)

            plot_depths(path, terrain.rasters("elevtn")["elevtn"], Path(plot))
        depths = cast(xr.DataArray, rioxarray.open_rasterio(path.absolute(), chunks={"y": 2048, "x": 2048})).squeeze(
            "band", drop=True
        )
        with depths:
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
    warnings.warn(
        f"The discharge is beyond the top of the curve at {name_reaches(ids)} (reach {reach}: {flow:g} m3/s, "
        f"against {top:g}). They are mapped at the top stage, which is too low. Run rating with higher --stages.",
        InputWarning,
        stacklevel=3,
    )
    return stages, {"reaches_beyond_curve": " ".join(map(str, ids))}


def _write_depths(terrain: Terrain, stages: Array, tags: dict[str, str], out: Path, resources: Resources) -> None:
    rasters = terrain.rasters("hand", "catchments")
    asked, missing = parse_tile(resources.tile, rasters["hand"].grid), np.float32(np.nan)
    with start_job(None, "flood", {}, rasters, resources, overwrite=False, beside=out) as job:
        tiles = job.plan_tiles(asked, BYTES_PER_PIXEL)
        plan = _Plan(job.inputs, stages, ScratchMap(job.scratch, "depths", tiles, 0, missing, missing), tags)
        job.run("flood tiles", _flood_tile, plan, dict.fromkeys(range(len(tiles)), ()))
        job.run("write map", _write_map, plan, {0: (draft := job.scratch.folder / "depth.tif",)})
        draft.replace(out)
        job.say(f"Wrote {out}")


def _flood_tile(plan: _Plan, tile: int) -> None:
    window = plan.depths.parts.window(tile)
    depths = plan.stages[read_whole_numbers(plan.rasters["catchments"], window)] - plan.rasters["hand"].read_values(
        window
    )
    if not np.isnan(depths).all():
        plan.depths.save(tile, depths.clip(0))


def _write_map(plan: _Plan, _: int, path: Path) -> None:
    tags = {"long_name": "flood depth", "units": "m", **plan.tags}
    write_cog(path, Band(plan.rasters["hand"].grid, plan.depths.read, tags))
