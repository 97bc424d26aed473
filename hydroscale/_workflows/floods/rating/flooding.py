"""Flood depth, from one stage or from the discharge of each reach (equation 3)."""

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import rioxarray
import xarray as xr

from hydroscale._base import Array, InputError, Location, RunOptions, check_number, warn
from hydroscale._engine.runtime import (
    OUTPUT,
    PIXEL,
    Domain,
    Files,
    Job,
    Map,
    Workflow,
    output_or_spare,
    stage,
    start_run,
)
from hydroscale._grid import TiledGrid
from hydroscale._io import check_file
from hydroscale._io.rasters import Band, Raster, write_cog
from hydroscale._io.tables.table import read_table
from .curves import first_crossing, read_curves
from .terrain import KEY, HandSource, Terrain, key_column, match_rows, name_reaches, open_terrain, read_whole_numbers
from .workflow import PLOT_SUFFIXES

DEPTHS, MAP, PLOT = Map("depths", np.float32, missing=np.nan), "depth.tif", "plot"


@dataclass(frozen=True)
class Flood(TiledGrid):
    rasters: dict[str, Raster]
    stages: Array  # by reach, after that of the pixels in no catchment
    tags: dict[str, str]
    plot: str  # the ending of its file, if one is to be drawn


@dataclass(frozen=True)
class FloodOptions:
    stage: float | None
    rating: object
    discharge: object
    skip_unknown: bool
    plot: Location | None

    def __post_init__(self) -> None:
        if not (self.stage is None) == (self.rating is not None) == (self.discharge is not None):
            raise InputError("Give either --stage, or both --rating and --discharge.")
        check_number("--stage", 0 if self.stage is None else self.stage, "m")


def write_flood(
    hand: HandSource, asked: FloodOptions, out: Location | None, overwrite: bool, options: RunOptions
) -> xr.DataArray:
    check_file(out, (".tif", ".tiff"), overwrite)
    picture, terrain = check_file(asked.plot, PLOT_SUFFIXES, overwrite), open_terrain(hand)
    if asked.stage is None:
        stages, tags = _find_stages(terrain, asked)
    else:
        stages, tags = np.full(len(terrain.reaches) + 1, float(asked.stage)), {"stage": str(asked.stage)}
    rasters = terrain.rasters("hand", "catchments", *["elevtn"] * bool(picture))
    suffix = picture.suffix if picture else ""
    workflow = Workflow([flood_tiles, write_map], Domain.of(rasters.values()))
    with output_or_spare(out, MAP, options) as path:
        job = Job("flood", Files({MAP: path, PLOT: picture}, overwrite), [workflow], rasters, [stages, tags, suffix])
        with start_run(job, options) as run:
            tiled = workflow.domain.grid, run.choose_tiles(workflow)
            run.execute(workflow.steps, Flood(*tiled, run.share(rasters), stages, tags, suffix))
            wet, deepest = np.transpose(list(flood_tiles.results().values()))
            run.summary.append(f"{wet.sum():,.0f} pixels are flooded, up to {deepest.max():.3g} m deep")
        bands = cast(xr.DataArray, rioxarray.open_rasterio(path.absolute(), chunks={"y": 2048, "x": 2048}))
        with bands.squeeze("band", drop=True) as depths:
            return (depths.compute(scheduler="threads") if out is None else depths).rename("depth")


def _find_stages(terrain: Terrain, asked: FloodOptions) -> tuple[Array, dict[str, str]]:
    table = read_table(asked.discharge, "discharge", [KEY, "discharge"])
    flows = table.numbers("discharge")
    rows, indices = match_rows(table, terrain.reaches, terrain.name, True, asked.skip_unknown)
    curves, stages, beyond = read_curves(asked.rating, terrain), np.full(len(terrain.reaches) + 1, np.nan), []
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
            from .plots import plot_depths  # noqa: PLC0415 (slow to load)

            (folder / PLOT).write_bytes(plot_depths(folder / MAP, flood.rasters["elevtn"], flood.plot))
