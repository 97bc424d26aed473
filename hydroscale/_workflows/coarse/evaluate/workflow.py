"""The stages of `evaluate`, for one store."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hydroscale._base import defaults
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.scratch import deliver_by_level
from hydroscale._engine.tiling import parse_tile
from hydroscale._hydrology.exit_graph.method import Method
from hydroscale._hydrology.exit_graph.plan import Part, Plan
from hydroscale._hydrology.exit_graph.preparation import prepare
from hydroscale._workflows.coarse.evaluate import coarse, figures, fine
from hydroscale._workflows.coarse.evaluate.stores import Upscaled

EVERY_EXIT = Method("ihu", defaults.EFFECTIVE_RADIUS, asked_length=0, min_area=0, effort=0)


class Scored(NamedTuple):
    plan: Plan
    land: list[int]  # tiles
    figures: dict[str, dict[str, Any]]  # by level
    lost: dict[str, list[tuple[int, float]]]  # the mouth pixel and km2 of the largest basins that are not resolved


def score_levels(path: Path, upscaled: Upscaled, resources: Resources) -> dict[str, dict[str, Any]]:
    asked = parse_tile(resources.tile, upscaled.directions.grid)
    with start_job(None, "evaluate", {}, upscaled.rasters, resources, overwrite=False) as job:
        scores = run_stages(job, path, upscaled, asked).figures
    return {level: {"method": upscaled.method, **found} for level, found in scores.items()}


def run_stages(job: Job, path: Path, upscaled: Upscaled, asked: tuple[int, int] | None) -> Scored:
    """The job's inputs must be `upscaled.rasters`."""
    levels = range(len(upscaled.levels))
    plan, land, _ = prepare(job, upscaled.directions, upscaled.levels, EVERY_EXIT, asked, labels=True)
    plan = replace(plan, layouts=[replace(layout, path=path / layout.level.name) for layout in plan.layouts])
    blocks = dict.fromkeys(plan.blocks_over(land), ())
    job.run("load outlets", fine.load_outlets, plan, blocks)
    sampled = job.run("sample tiles", fine.sample_heights, plan, dict.fromkeys(land if plan.elevation else [], ()))
    heights = deliver_by_level({(level, tile): slips[level] for tile, slips in sampled.items() for level in levels})
    tasks = {chunk: (heights[chunk],) for chunk in plan.chunks_over(land)}
    members = deliver_by_level(job.run("collect cells", coarse.collect_chunk, plan, tasks))
    counts = job.run("survey blocks", fine.survey_block, plan, blocks)
    sums = job.run("score groups", coarse.score_group, plan, {group: (slips,) for group, slips in members.items()})
    found = {level: (_of_level(counts, level), _of_level(sums, level)) for level in levels}
    scores = job.run("sum up", figures.summarise, plan, found)
    named = {level.name: scores[index] for index, level in enumerate(upscaled.levels)}
    return Scored(plan, land, *({name: pair[part] for name, pair in named.items()} for part in (0, 1)))


def _of_level(results: dict[Part, Any], level: int) -> dict[int, Any]:
    return {part: result for (own, part), result in sorted(results.items()) if own == level}
