"""What `rating` is asked to make, and its stages in order."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from hydroscale._base import Array, InputError, Location, Reading, RunOptions, Source, check_choice, check_number
from hydroscale._engine.runtime import CELL, OUTPUT, Domain, Files, Job, Step, Workflow, only_if, stage, start_run
from hydroscale._io import check_file
from hydroscale._io.rasters import open_raster
from .columns import NOAA, SUFFIXES
from .roughness import choose_roughness, read_calibration, read_lookup
from .summing import ARROW_PARTS, CSV_PARTS, RatingInputs, TableForms, make_curves, read_part, sum_wet_pixels
from .terrain import HandSource, Terrain, open_terrain

MOST_STAGES = 10_000
PLOT_SUFFIXES = ".png", ".pdf", ".svg"
PLOTTED = 6  # reaches, unless some are asked for
TABLE, PLOT = "table", "plot"


@dataclass(frozen=True)
class RatingOptions:
    manning: object
    stages: str | Sequence[float]
    bankfull: float | None
    floodplain_manning: float | None
    land_cover: "Source | None"
    lookup: object
    calibration: object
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


def write_rating(
    hand: HandSource, out: Location | None, asked: RatingOptions, overwrite: bool, options: RunOptions
) -> pd.DataFrame | None:
    """Write the table and the plot that are asked for, and return the table unless this is the command line."""
    stages, terrain = parse_stages(asked.stages), open_terrain(hand)
    table, plot = check_file(out, SUFFIXES, overwrite), check_file(asked.plot, PLOT_SUFFIXES, overwrite)
    rasters, reaches, cover = terrain.rasters("hand", "slope", "catchments"), _describe_reaches(terrain, asked), None
    plotted, grid = _choose_plotted(terrain, asked.plot_reach) if plot else [], rasters["hand"].grid
    if asked.land_cover is not None:
        rasters["land_cover"] = open_raster(asked.land_cover, "land_cover", Reading(fallback_crs=grid.crs))
        cover = read_lookup(rasters["land_cover"], asked.lookup)
    huc = str(asked.huc or "") if asked.columns == "noaa" else None
    forms = TableForms(
        table.suffix.lower() if table else "", plot.suffix if plot else "", plotted, not options._is_command
    )
    writing = [*only_if(plot, draw_curves), *only_if(table, write_table), *only_if(forms.is_returned, load_table)]
    steps: list[Step[Any]] = [sum_wet_pixels, make_curves, *writing]
    rows_per_pixel = len(terrain.reaches) * stages.size / math.prod(grid.shape)
    workflow = Workflow(steps, Domain.of(rasters.values(), densities=[rows_per_pixel]))
    facts = stages, reaches, huc, forms, cover and (cover.classes, cover.frictions)
    files = Files({TABLE: table, PLOT: plot}, overwrite)
    with start_run(Job("rating", files, [workflow], rasters, facts), options) as run:
        rasters = run.share(rasters)
        cover = cover and replace(cover, raster=rasters["land_cover"])
        run.execute(steps, RatingInputs(grid, run.choose_tiles(workflow), rasters, cover, stages, reaches, huc, forms))
        corrected = sum(make_curves.results().values())
        run.summary.append(f"{len(terrain.reaches)} reaches at {stages.size} stages, {corrected} rows corrected")
        return load_table.result() if forms.is_returned else None


@stage(reads=[ARROW_PARTS], writes=[OUTPUT], on_client=True)
def draw_curves(inputs: RatingInputs) -> None:
    from .plots import plot_curves  # noqa: PLC0415 (matplotlib is slow to load)

    size, rows = inputs.stages.size, (divmod(reach, inputs.batch_size) for reach in inputs.forms.plotted)
    curves = [read_part(batch).slice(row * size, size).to_pandas().rename(columns=NOAA) for batch, row in rows]
    OUTPUT.write([(PLOT, plot_curves(curves, inputs.forms.plot))])


@stage(reads=[CSV_PARTS, ARROW_PARTS], writes=[OUTPUT], time=100 * CELL, output=130 * CELL)
def write_table(inputs: RatingInputs) -> None:
    with OUTPUT.drafting() as folder, (folder / TABLE).open("wb") as file:
        if inputs.forms.table == ".csv":
            file.writelines(CSV_PARTS.read(batch).data for batch in CSV_PARTS.keys())
            return
        with pyarrow.parquet.ParquetWriter(file, read_part(0).schema, use_dictionary=False) as writer:
            for batch in ARROW_PARTS.keys():
                writer.write_table(read_part(batch))


@stage(reads=[ARROW_PARTS], on_client=True, time=100 * CELL)
def load_table(_: RatingInputs) -> pd.DataFrame:
    return pa.concat_tables(map(read_part, ARROW_PARTS.keys())).to_pandas()


def _describe_reaches(terrain: Terrain, asked: RatingOptions) -> dict[str, Array]:
    has_cover = asked.land_cover is not None
    parts = [
        terrain.reaches,
        choose_roughness(terrain, asked.manning, asked.floodplain_manning, asked.bankfull, has_cover),
    ]
    if asked.calibration is not None:
        parts.append(read_calibration(terrain, asked.calibration))
    reaches = {name: values.to_numpy() for part in parts for name, values in part.items()}
    if asked.min_slope is not None:
        reaches["slope"] = reaches["raw_slope"].clip(asked.min_slope)
    return reaches


def _choose_plotted(terrain: Terrain, asked: Sequence[int] | None) -> list[int]:
    """Choose rows of the reach table: those asked for, or else reaches of all sizes."""
    reaches = terrain.reaches
    if asked is None:
        by_area = reaches.sort_values(["is_short", "uparea"], ascending=[True, False])
        by_area = by_area[by_area["is_short"] == by_area["is_short"].min()]
        return by_area.index[np.unique(np.linspace(0, 1, PLOTTED) ** 2 * (len(by_area) - 1) // 1).astype(int)].tolist()
    chosen = np.array(asked, ndmin=1)
    if not (chosen.size and np.isin(chosen, reaches["reach"]).all()):
        raise InputError(f"--plot-reach is {asked}, but {terrain.name} has the reaches 1 to {len(reaches)}.")
    return (chosen - 1).tolist()
