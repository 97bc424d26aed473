"""The stages of `evaluate`, in order."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hydroscale._base import InputError, RunOptions, Source, defaults
from hydroscale._engine.runtime import Destination, Job, Run, Step, Workflow, spare_folder, start_run
from hydroscale._hydrology.exit_graph import REDUCING, MethodOptions, domain_of, lay_out
from hydroscale._hydrology.network import share_directions
from hydroscale._hydrology.rivers import load_points
from . import coarse, figures, fine
from .points import score_points
from .stores import StoredLevels, Upscaled, name_stores, on_disk, open_upscaled

EVERY_EXIT = MethodOptions("ihu", defaults.EFFECTIVE_RADIUS, asked_length=0, min_area=0, effort=0)
SCORING: list[Step[StoredLevels]] = [
    *REDUCING,
    fine.load_outlets,
    fine.sample_heights,
    coarse.collect_cells,
    fine.survey_blocks,
    coarse.score_groups,
    figures.sum_up,
]


def scoring_workflow(upscaled: Upscaled, more: Sequence[Step[Any]] = ()) -> Workflow:
    return Workflow([*SCORING, *more], domain_of(upscaled.directions, upscaled.rasters.values(), upscaled.levels))


def score(run: Run, upscaled: Upscaled) -> StoredLevels:
    """Run the stages for one store. `figures.sum_up` then has the results, by the index of each level."""
    directions, rasters = share_directions(run, upscaled.directions, upscaled.rasters)
    tiled = directions.grid, run.choose_tiles(scoring_workflow(upscaled)), directions, rasters.get("uparea")
    stored = StoredLevels(*tiled, lay_out(upscaled.levels), EVERY_EXIT, rasters.get("elevtn"), path=upscaled.path)
    run.execute(SCORING, stored)
    return stored


def score_stores(stores: Iterable[object], given: "dict[str, Source | None]", options: RunOptions) -> pd.DataFrame:
    """Make the table of figures by store and level."""
    if not (named := name_stores(stores)):
        raise InputError("No store was given. Name one or more that `upscale` wrote.")
    with spare_folder(options) as folder:
        paths = {name: on_disk(store, Path(folder, str(index))) for index, (name, store) in enumerate(named.items())}
        opened, rows = {name: open_upscaled(path, name, given) for name, path in paths.items()}, {}
        inputs = {key: raster for name, own in opened.items() for key, raster in own.inputs(f"{name} ").items()}
        workflows = [scoring_workflow(upscaled) for upscaled in opened.values()]
        with start_run(Job("evaluate", Destination(), workflows, inputs, sources=[*named.values()]), options) as run:
            for name, upscaled in opened.items():
                score(run, upscaled)
                for level, (found, _) in zip(upscaled.levels, figures.sum_up.results().values(), strict=True):
                    points = score_points(load_points(upscaled.path, level.name))
                    rows[name, level.name] = {"method": upscaled.method, **found, **points}
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["store", "level"]))
