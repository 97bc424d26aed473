"""The stages of `rating`, in order."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydroscale._base.checks import check_choice, check_number
from hydroscale._base.errors import InputError
from hydroscale._base.types import Array, Location, Source
from hydroscale._engine.job import start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.scratch import deliver
from hydroscale._engine.tiling import parse_tile
from hydroscale._io.files import check_output
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.sources import open_raster
from hydroscale._workflows.floods.rating import columns, summing
from hydroscale._workflows.floods.rating.roughness import choose_roughness, read_calibration, read_lookup
from hydroscale._workflows.floods.rating.terrain import HandSource, Terrain, open_terrain

MOST_STAGES = 10_000
PLOT_SUFFIXES = ".png", ".pdf", ".svg"
PLOTTED = 6


@dataclass(frozen=True)
class Request:
    manning: Any
    stages: str | Sequence[float]
    bankfull: float | None
    floodplain_manning: float | None
    land_cover: "Source | None"
    lookup: Any
    calibration: Any
    min_slope: float | None
    columns: str
    huc: str | None
    plot: Location | None
    plot_reach: Sequence[int] | None

    def __post_init__(self) -> None:
        check_choice("--columns", self.columns, ["hydroscale", "noaa"])
        if self.huc is not None and not (self.columns == "noaa" and re.fullmatch(r"\d+", str(self.huc))):
            raise InputError(f"--huc takes digits like 03030002, and goes with --columns noaa. It is {self.huc!r}.")
        if (self.land_cover is None) != (self.lookup is None):
            raise InputError("--land-cover and --lookup go together. Give both: the look-up has class and manning.")
        if self.min_slope is not None:
            check_number("--min-slope", self.min_slope, "m/m", is_zero_allowed=False)


def write_rating(
    hand: HandSource, out: Path | None, request: Request, resources: Resources, overwrite: bool, is_returned: bool
) -> pd.DataFrame | None:
    stages, terrain = parse_stages(request.stages), open_terrain(hand)
    check_output(out, columns.SUFFIXES, overwrite)
    check_output(request.plot, PLOT_SUFFIXES, overwrite)
    rasters, reaches, cover = terrain.rasters("hand", "slope", "catchments"), _describe_reaches(terrain, request), None
    plotted = _choose_plotted(terrain, request.plot_reach) if request.plot else []
    grid, kind = rasters["hand"].grid, out.suffix.lower() if out else ""
    asked = parse_tile(resources.tile, grid)
    if request.land_cover is not None:
        rasters["land_cover"] = open_raster(request.land_cover, "land_cover", Reading(fallback_crs=grid.crs))
        cover = read_lookup(rasters["land_cover"], request.lookup)
    forms = {".csv"} & {kind} | ({".arrow"} if is_returned or plotted or kind != ".csv" else set())
    with start_job(None, "rating", {}, rasters, resources, overwrite=False, beside=out) as job:
        tiles = job.plan_tiles(asked, summing.BYTES_PER_PIXEL)
        huc = str(request.huc or "") if request.columns == "noaa" else None
        cover = cover and replace(cover, raster=job.inputs["land_cover"])
        plan = summing.Plan(job.inputs, cover, tiles, job.scratch, stages, reaches, huc, forms)
        mail = deliver(job.run("sum wet pixels", summing.sum_tile, plan, dict.fromkeys(range(len(tiles)), ())))
        parts = plan.parts
        corrected = job.run(
            "make curves", summing.make_part, plan, {batch: (mail[batch],) for batch in range(len(parts))}
        )
        job.say(f"{len(terrain.reaches)} reaches at {stages.size} stages, {sum(corrected.values())} rows corrected")
        if request.plot:
            from hydroscale._workflows.floods.rating.plots import plot_curves  # noqa: PLC0415 (matplotlib is slow to load)

            curves = (
                next(columns.load_parts([parts[index // plan.batch_size]])).slice(
                    index % plan.batch_size * stages.size, stages.size
                )
                for index in plotted
            )
            plot_curves([curve.to_pandas().rename(columns=columns.NOAA) for curve in curves], Path(request.plot))
        if out:
            job.run("write table", columns.join_parts, parts, {0: (draft := job.scratch.folder / f"whole{kind}",)})
            draft.replace(out)
            job.say(f"Wrote {out}")
        return pa.concat_tables(columns.load_parts(parts)).to_pandas() if is_returned else None


def parse_stages(stages: str | Sequence[float]) -> Array:
    try:
        if isinstance(stages, str):
            start, stop, step = map(float, stages.split(":"))
            count = math.floor((stop - start) / step + 1e-9) + 1
            values: Array = np.round(start + step * np.arange(min(count, MOST_STAGES + 1)), 10)
        else:
            values = np.array(stages, float, ndmin=1)
    except (ValueError, TypeError, ArithmeticError):
        values = np.empty(0)
    is_sound = values.ndim == 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
    if not (is_sound and 0 < values.size <= MOST_STAGES and values[0] >= 0):
        raise InputError(
            f"--stages is START:STOP:STEP in metres, like 0:10:0.25, but got {stages!r}. "
            f"Give at most {MOST_STAGES} stages that rise from 0 or more."
        )
    return values


def _describe_reaches(terrain: Terrain, request: Request) -> dict[str, Array]:
    has_cover = request.land_cover is not None
    parts = [
        terrain.reaches,
        choose_roughness(terrain, request.manning, request.floodplain_manning, request.bankfull, has_cover),
    ]
    if request.calibration is not None:
        parts.append(read_calibration(terrain, request.calibration))
    reaches = {name: values.to_numpy() for part in parts for name, values in part.items()}
    if request.min_slope is not None:
        reaches["slope"] = reaches["raw_slope"].clip(request.min_slope)
    return reaches


def _choose_plotted(terrain: Terrain, asked: Sequence[int] | None) -> list[int]:
    """Rows of the reach table: those asked for, or else reaches of all sizes."""
    reaches = terrain.reaches
    if asked is None:
        by_area = reaches.sort_values(["is_short", "uparea"], ascending=[True, False])
        by_area = by_area[by_area["is_short"] == by_area["is_short"].min()]
        return by_area.index[np.unique(np.linspace(0, 1, PLOTTED) ** 2 * (len(by_area) - 1) // 1).astype(int)].tolist()
    chosen = np.array(asked, ndmin=1)
    if not (chosen.size and np.isin(chosen, reaches["reach"]).all()):
        raise InputError(f"--plot-reach is {asked}, but {terrain.name} has the reaches 1 to {len(reaches)}.")
    return (chosen - 1).tolist()
