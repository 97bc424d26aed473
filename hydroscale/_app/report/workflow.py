"""The stages of `report`. Grids are taken one at a time, so memory and scratch files do not grow with their number."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import cast

from hydroscale._base import InputError, Location, RunOptions, Source
from hydroscale._engine.runtime import (
    OUTPUT,
    Domain,
    Files,
    Job,
    Run,
    Workflow,
    only_if,
    spare_folder,
    stage,
    start_run,
)
from hydroscale._grid import Axes
from hydroscale._hydrology.rivers import load_points
from hydroscale._io import check_file
from hydroscale._workflows.coarse.evaluate.figures import sum_up
from hydroscale._workflows.coarse.evaluate.stores import name_stores
from hydroscale._workflows.coarse.evaluate.workflow import score, scoring_workflow
from . import budget, points
from .fine_rivers import MAPPING_FINE_RIVERS, map_fine_rivers
from .fine_stores import MAPPING_FINE_STORE, map_fine_store
from .levels import MAPPING_LEVEL, map_level
from .packing import Packed, size_of
from .page import render
from .sheets import Contents, Sheet, position
from .subjects import Stored, Subject, open_subjects
from .watersheds import MAPPING_WATERSHEDS, map_watersheds

PAGE = "report.html"


def write_report(
    stores: Iterable[object], given: "dict[str, Source | None]", out: Location, overwrite: bool, options: RunOptions
) -> Path:
    if not (named := name_stores(stores)):
        raise InputError("No store was given. Name one or more that `upscale`, `derive`, `hand` or `accumulate` wrote.")
    page = cast(Path, check_file(out, (".html", ".htm"), overwrite))
    with spare_folder(options) as folder:
        subjects, left_out = open_subjects(named, Path(folder), given)
        workflows = list(list_workflows(subjects))
        workflows.append(Workflow([write_page], workflows[0].domain))
        inputs = {f"{own.name} {name}": raster for own in subjects for name, raster in own.rasters.items()}
        job = Job("report", Files({PAGE: page}, overwrite), workflows, inputs, list(named), list(named.values()))
        with start_run(job, options) as run:
            run.execute([write_page], render(gather_contents(run, subjects), left_out))
    return page


@stage(writes=[OUTPUT], on_client=True)
def write_page(page: bytes) -> None:
    OUTPUT.write([(PAGE, page)])


def list_workflows(subjects: list[Subject]) -> Iterator[Workflow]:
    """Yield a workflow for each grid, and then one for each store that can be scored."""
    for subject in subjects:
        is_level = subject.command == "upscale"
        for grid in subject.grids:
            yield Workflow(MAPPING_LEVEL if is_level else MAPPING_FINE_STORE, Domain.of_axes(grid.axes, is_level))
    for family in _by_fine_inputs(subjects):
        for subject in family:
            assert subject.upscaled
            watersheds = only_if(any(grid.has_points for grid in subject.grids), *MAPPING_WATERSHEDS)
            yield scoring_workflow(subject.upscaled, [*MAPPING_FINE_RIVERS, *watersheds])


def gather_contents(run: Run, subjects: list[Subject]) -> Contents:
    contents, families = Contents(subjects), _by_fine_inputs(subjects)
    # Fine rivers are seen under each of their levels, so they weigh as much as half of those.
    weights = [max(sum(len(subject.grids) for subject in family) // 2, 1) for family in families]
    share = budget.MAP_BYTES // (sum(len(subject.grids) for subject in subjects) + sum(weights))
    for subject in subjects:
        for grid in subject.grids:
            if subject.command == "upscale":
                contents.levels.append(_map_level(run, subject, grid, share))
            else:
                contents.fine_stores.append(map_fine_store(run, subject, share))
    # They also get what the other maps have left.
    spare = budget.MAP_BYTES - sum(size_of(sheet.drawing) for sheet in contents.levels + contents.fine_stores)
    for_points = share * (points.SHARES["table"] + points.SHARES["watersheds"])
    spare -= int(for_points) * sum(sheet.grid.has_points for sheet in contents.levels)
    for family, weight in zip(families, weights, strict=True):
        sheets = [sheet for sheet in contents.levels if sheet.subject in family]
        shared: list[tuple[Packed, list[str]]] = []
        for subject in family:
            subject.attempt(partial(_score, run, subject, sheets, shared, spare * weight // sum(weights), share))
        for sheet in sheets:
            if "basins" in sheet.figures:
                sheet.drawing["fine"] = len(contents.fine_rivers)
                sheet.notes += shared[0][1]
        contents.fine_rivers += [drawing for drawing, _ in shared]
    return contents


def _map_level(run: Run, subject: Subject, grid: Stored, allowance: int) -> Sheet:
    if (table := load_points(subject.path, grid.name)) is None:
        return map_level(run, subject, grid, allowance)
    sheet = map_level(run, subject, grid, int(allowance * (1 - sum(points.SHARES.values()))))
    points.add_points(sheet, table, allowance)
    return sheet


def _by_fine_inputs(subjects: list[Subject]) -> list[list[Subject]]:
    families = defaultdict(list)
    for subject in subjects:
        if subject.upscaled:
            identities = {layer: raster.identity() for layer, raster in subject.rasters.items()}
            families[json.dumps([subject.upscaled.directions.scheme, identities])].append(subject)
    return list(families.values())


def _score(
    run: Run, subject: Subject, sheets: list[Sheet], shared: list[tuple[Packed, list[str]]], allowance: int, share: int
) -> None:
    """Add a store's scores to its sheets. The first store of a family that can be scored maps the fine rivers.

    `allowance` is that of the fine rivers, and `share` that of each level.
    """
    assert subject.upscaled
    stored = score(run, subject.upscaled)
    scores = dict(zip((level.name for level in subject.upscaled.levels), sum_up.results().values(), strict=True))
    if not shared:
        shared.append(map_fine_rivers(run, stored, sheets, allowance))
    axes, own = Axes.of_grid(stored.grid), [sheet for sheet in sheets if sheet.subject is subject]
    map_watersheds(run, stored, own, int(share * points.SHARES["watersheds"]))
    for sheet in own:
        figures, lost = scores[sheet.grid.name]
        sheet.figures |= figures
        sheet.lost = [{"area": area, "at": position(axes, *divmod(mouth, stored.grid.width))} for mouth, area in lost]
