"""The stages of `evaluate`, in order."""

from collections.abc import Sequence
from typing import Any

from hydroscale._base import RunOptions, defaults
from hydroscale._engine.runtime import Destination, Job, Run, Step, Workflow, start_run
from hydroscale._hydrology.exit_graph import REDUCING, MethodOptions, domain_of, lay_out
from hydroscale._hydrology.network import share_directions
from hydroscale._workflows.coarse.evaluate import coarse, figures, fine
from hydroscale._workflows.coarse.evaluate.stores import StoredLevels, Upscaled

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


def score_stores(
    stores: dict[str, Upscaled], sources: Sequence[object], options: RunOptions
) -> dict[tuple[str, str], dict[str, object]]:
    """Find the figures by store and level. `sources` are the stores as the user gave them."""
    inputs = {key: raster for name, own in stores.items() for key, raster in own.inputs(f"{name} ").items()}
    job, rows = Job("evaluate", Destination(), [*map(scoring_workflow, stores.values())], inputs, sources=sources), {}
    with start_run(job, options) as run:
        for name, upscaled in stores.items():
            score(run, upscaled)
            for level, (found, _) in zip(upscaled.levels, figures.sum_up.results().values(), strict=True):
                rows[name, level.name] = {"method": upscaled.method, **found}
    return rows
