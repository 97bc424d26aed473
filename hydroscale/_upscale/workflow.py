"""The stages of `upscale`, in order. All levels pass each stage together, and tasks are keyed by level and part."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydroscale._engine.drainage import Drainage, connect_tiles, tiles_with_data
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.scratch import Slips, deliver
from hydroscale._engine.tiling import parse_tile
from hydroscale._errors import InputWarning
from hydroscale._grid.geodesy import pixel_areas, step_lengths
from hydroscale._grid.windows import Partition
from hydroscale._io import layers, store
from hydroscale._io.directions import open_directions
from hydroscale._io.options import Reading
from hydroscale._types import Source
from hydroscale._upscale import basins, subgrid
from hydroscale._upscale.exits import reduce_tile
from hydroscale._upscale.inflow import Areas, find_inflow
from hydroscale._upscale.plan import Layout, Plan
from hydroscale._upscale.request import Request
from hydroscale._upscale.solve import solve_block

BYTES_PER_PIXEL, BYTES_PER_CELL = 24, 300
Part = tuple[int, int]


def write_levels(
    flwdir: Source, out: Path, request: Request, reading: Reading, resources: Resources, overwrite: bool
) -> None:
    directions = open_directions(flwdir, reading)
    grid = directions.grid
    levels, asked = request.levels(grid), parse_tile(resources.tile, grid)
    opened = {name: directions.open_layer(source, name, request.companions) for name, source in request.layers.items()}
    rasters = {"flwdir": directions.raster, **{name: raster for name, raster in opened.items() if raster}}
    settings = {"levels": [level.name for level in levels], **request.method.settings(), **reading.settings()}
    with start_job(out, "upscale", settings, rasters, resources, overwrite) as job:
        directions = replace(directions, raster=job.inputs["flwdir"])
        tiles = job.plan_tiles(asked, BYTES_PER_PIXEL + BYTES_PER_CELL / min(level.pixels_per_cell for level in levels))
        areas = Areas(pixel_areas(grid), job.scratch)
        inflow: dict[int, bool] = {}
        if "uparea" in job.inputs:
            tasks = dict.fromkeys(tiles_with_data(directions.raster, tiles), ())
            inflow = job.run("find inflow", find_inflow, (directions, job.inputs["uparea"], tiles, areas), tasks)
        drainage = Drainage(directions, tiles, areas, job.scratch)
        land = connect_tiles(job, drainage)
        layouts = [
            Layout.of(level, job.scratch.within(f"level {index}"), job.store) for index, level in enumerate(levels)
        ]
        plan = Plan(
            drainage,
            layouts,
            request.method,
            job.inputs.get("elevtn"),
            job.inputs.get("rivwth"),
            areas.by_row,
            step_lengths(grid),
        )
        job.run("trace exits", reduce_tile, plan, dict.fromkeys(land, ()))
        _solve_blocks(job, plan, land)
        job.run("create layers", _create_layers, plan, dict.fromkeys(range(len(layouts)), ()))
        chunks = _derive_subgrid(job, plan, land, [tile for tile, has_inflow in inflow.items() if has_inflow])
        _solve_basins(job, plan, chunks)
        _mark_sea(job, plan, chunks)


def _solve_blocks(job: Job, plan: Plan, land: list[int]) -> None:
    phases: defaultdict[int, list[Part]] = defaultdict(list)
    for level, layout in enumerate(plan.layouts):
        for block in _parts_over(plan, layout, layout.blocks.cores, land):
            phases[layout.blocks.phase(block)].append((level, block))
    for count, phase in enumerate(sorted(phases), start=1):
        job.run(f"{plan.method.name} phase {count}", solve_block, plan, dict.fromkeys(phases[phase], ()))


def _create_layers(plan: Plan, level: int) -> None:
    layout = plan.layouts[level]
    store.create_layers(layout.path, layout.level.grid, plan.layers(layout), layout.edge)


def _derive_subgrid(job: Job, plan: Plan, land: list[int], inflow_tiles: list[int]) -> list[Part]:
    """Returns the chunks with land."""
    levels = range(len(plan.layouts))
    near_land = [
        (level, chunk)
        for level, layout in enumerate(plan.layouts)
        for chunk in _parts_over(plan, layout, layout.chunks, land)
    ]
    measured = job.run("measure rivers", subgrid.measure_rivers, plan, dict.fromkeys(near_land, ()))
    sent = {chunk: mail for chunk, mail in measured.items() if mail}
    questions = _deliver({chunk: mail["questions"] for chunk, mail in sent.items()})
    tiles = sorted({tile for _, tile in questions})
    answered = job.run(
        "sample tiles",
        subgrid.sample_tile,
        plan,
        {tile: ([questions[level, tile] for level in levels],) for tile in tiles},
    )
    mail = {
        "passing": _deliver({chunk: mail["passing"] for chunk, mail in sent.items()}),
        "answers": _deliver({(level, tile): answered[tile][level] for tile in tiles for level in levels}),
        "inflow": _deliver(
            job.run(
                "route inflow",
                subgrid.route_inflow,
                plan,
                {(level, tile): () for level in levels for tile in inflow_tiles},
            )
        ),
    }
    tasks = {chunk: ({topic: slips[chunk] for topic, slips in mail.items()},) for chunk in sent}
    voids = sum(job.run("collect cells", subgrid.collect_cells, plan, tasks).values())
    if plan.elevation and voids:
        warnings.warn(
            f"{plan.elevation.name} has no value at {voids} outlets. Their elevtn is NaN.", InputWarning, stacklevel=2
        )
    return list(sent)


def _solve_basins(job: Job, plan: Plan, chunks: list[Part]) -> None:
    by_level = {level: ([chunk for own, chunk in chunks if own == level],) for level in range(len(plan.layouts))}
    job.run("stitch basins", basins.stitch_basins, plan, by_level)
    members = _deliver(job.run("label basins", basins.label_cells, plan, dict.fromkeys(chunks, ())))
    solved = _deliver(
        job.run("solve groups", basins.solve_group, plan, {group: (slips,) for group, slips in members.items()})
    )
    job.run("write groups", basins.write_solved, plan, {chunk: (solved[chunk],) for chunk in chunks})


def _mark_sea(job: Job, plan: Plan, chunks: list[Part]) -> None:
    """A chunk of `flwdir` that was never written would read as 0, which means a mouth."""
    land = set(chunks)
    rows: defaultdict[Part, list[int]] = defaultdict(list)
    for level, layout in enumerate(plan.layouts):
        for chunk in range(len(layout.chunks)):
            if (level, chunk) not in land:
                rows[level, chunk // layout.chunks.shape[1]].append(chunk)
    job.run("mark sea", _write_sea, plan, {row: (sea,) for row, sea in rows.items()})


def _write_sea(plan: Plan, key: Part, chunks: list[int]) -> None:
    no_cells = np.empty(0, np.int64)
    for chunk in chunks:
        plan.layouts[key[0]].write(layers.FLWDIR, chunk, no_cells, no_cells)


def _parts_over(plan: Plan, layout: Layout, parts: Partition, tiles: list[int]) -> list[int]:
    return sorted(
        {part for tile in tiles for part in parts.touching(layout.level.cells.covering(plan.tiles.window(tile)))}
    )


def _deliver(sent: Mapping[Part, Slips]) -> defaultdict[Part, Slips]:
    """Mail stays within its level."""
    received: defaultdict[Part, Slips] = defaultdict(list)
    for level in sorted({level for level, _ in sent}):
        for recipient, slips in deliver(
            {sender: slips for (own, sender), slips in sent.items() if own == level}
        ).items():
            received[level, recipient] = slips
    return received
