"""The stages of `report`. Grids are taken one at a time, so memory and scratch files do not grow with their number."""

import json
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from hydroscale._app.report import budget
from hydroscale._app.report.fine_rivers import map_fine_rivers
from hydroscale._app.report.fine_stores import map_fine_store
from hydroscale._app.report.levels import map_level
from hydroscale._app.report.packing import size_of
from hydroscale._app.report.rivers import Packed
from hydroscale._app.report.sheets import Sheet, position
from hydroscale._app.report.subjects import Subject
from hydroscale._engine.job import Input, Job
from hydroscale._engine.tiling import parse_tile
from hydroscale._grid.axes import Axes
from hydroscale._workflows.coarse.evaluate.workflow import run_stages


@dataclass
class Contents:
    subjects: list[Subject]
    levels: list[Sheet] = field(default_factory=list)
    fine_stores: list[Sheet] = field(default_factory=list)
    fine_rivers: list[Packed] = field(default_factory=list)  # a level's drawing names its own by index


def gather_contents(job: Job, subjects: list[Subject], tile: int | str | None) -> Contents:
    contents, families = Contents(subjects), _by_fine_inputs(subjects)
    for family in families:
        assert family[0].upscaled
        parse_tile(tile, family[0].upscaled.directions.grid)
    # Fine rivers are seen under each of their levels, so they weigh as much as half of those.
    weights = [max(sum(len(subject.grids) for subject in family) // 2, 1) for family in families]
    share = budget.MAP_BYTES // (sum(len(subject.grids) for subject in subjects) + sum(weights))
    for subject in subjects:
        for grid in subject.grids:
            job.say(f"Mapping {subject.name} {grid.name}".rstrip())
            with _part(job, {}) as own:
                if subject.command == "upscale":
                    contents.levels.append(map_level(own, subject, grid, share))
                else:
                    contents.fine_stores.append(map_fine_store(own, subject, share))
    # They also get what the other maps have left.
    spare = budget.MAP_BYTES - sum(size_of(sheet.drawing) for sheet in contents.levels + contents.fine_stores)
    for family, weight in zip(families, weights, strict=True):
        sheets = [sheet for sheet in contents.levels if sheet.subject in family]
        shared: list[tuple[Packed, list[str]]] = []
        for subject in family:
            job.say(f"Scoring {subject.name}")
            subject.attempt(partial(_score, job, subject, sheets, tile, shared, spare * weight // sum(weights)))
        for sheet in sheets:
            if "basins" in sheet.figures:
                sheet.drawing["fine"] = len(contents.fine_rivers)
                sheet.notes += shared[0][1]
        contents.fine_rivers += [drawing for drawing, _ in shared]
    return contents


def _by_fine_inputs(subjects: list[Subject]) -> list[list[Subject]]:
    families = defaultdict(list)
    for subject in subjects:
        if subject.upscaled:
            identities = {layer: raster.identity() for layer, raster in subject.upscaled.rasters.items()}
            families[json.dumps([subject.upscaled.directions.scheme, identities])].append(subject)
    return list(families.values())


def _score(
    job: Job,
    subject: Subject,
    sheets: list[Sheet],
    tile: int | str | None,
    shared: list[tuple[Packed, list[str]]],
    allowance: int,
) -> None:
    """Add a store's scores to its sheets. The first store of a family that can be scored maps the fine rivers."""
    assert subject.upscaled
    grid = subject.upscaled.directions.grid
    with _part(job, subject.upscaled.rasters) as own:
        scored = run_stages(own, subject.path, subject.upscaled, parse_tile(tile, grid))
        if not shared:
            shared.append(map_fine_rivers(own, scored, sheets, allowance))
    axes = Axes.of_grid(grid)
    for sheet in sheets:
        if sheet.subject is subject:
            sheet.figures = scored.figures[sheet.grid.name]
            lost = scored.lost[sheet.grid.name]
            sheet.lost = [{"area": area, "at": position(axes, *divmod(mouth, grid.width))} for mouth, area in lost]


@contextmanager
def _part(job: Job, inputs: Mapping[str, Input]) -> Iterator[Job]:
    try:
        yield job.part("part", inputs)
    finally:
        shutil.rmtree(job.scratch.within("part").folder, ignore_errors=True)
