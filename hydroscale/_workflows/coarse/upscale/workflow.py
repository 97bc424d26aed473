"""The stages of `upscale`, in order. All levels pass each stage together, and tasks are keyed by level and part."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hydroscale._base.errors import InputWarning
from hydroscale._engine import bundles
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.scratch import deliver_by_level
from hydroscale._engine.staging import AlreadyWritten
from hydroscale._engine.tiling import parse_tile
from hydroscale._hydrology.exit_graph.plan import Part, Plan
from hydroscale._hydrology.exit_graph.preparation import prepare
from hydroscale._hydrology.exit_graph.solve import MARGIN, deciders, solve_block
from hydroscale._io import store
from hydroscale._io.rasters.options import Reading
from hydroscale._workflows.coarse.upscale import basins, catchments, subgrid
from hydroscale._workflows.coarse.upscale.centroids import measure_centroids
from hydroscale._workflows.coarse.upscale.request import Request


def write_levels(options: Mapping[str, Any]) -> None:
    """`options` are the arguments of `upscale`."""
    request, reading, resources = Request.of(options), Reading.of(options), Resources.of(options)
    directions, levels, rasters = request.open(options["flwdir"], reading)
    asked, settings = parse_tile(resources.tile, directions.grid), {**request.settings(levels), **reading.settings()}
    running = start_job(options["out"], "upscale", settings, rasters, resources, options["overwrite"])
    with suppress(AlreadyWritten), running as job:
        store.annotate(job.store, "sources", request.sources(directions))
        plan, land, with_inflow = prepare(job, directions, levels, request.method, asked, request.labels_pixels)
        plan = replace(plan, slope_length=request.slope_length)
        creating = job.aside.submit(job.once, "layers", partial(_create_layers, plan))
        job.discard(plan.scratch, "codes")
        _solve_blocks(job, plan, land)
        for layout in plan.layouts:
            job.discard(layout.scratch, "starts", "exits")
        creating.result()
        chunks = _derive_subgrid(job, plan, land, with_inflow)
        _solve_basins(job, plan, chunks)
        _mark_sea(job, plan, chunks)
        if request.method.name == "drt":
            job.run("measure centroids", measure_centroids, plan, dict.fromkeys(chunks, ()))
            catchments.write_basin_fractions(job, plan, land, chunks)
        if request.unit_catchments:
            catchments.write_unit_catchments(job, plan, land)


def _solve_blocks(job: Job, plan: Plan, land: list[int]) -> None:
    """A block waits only for its own neighbours, so that no worker idles at the end of a phase."""
    tasks = dict.fromkeys(plan.blocks_over(land), ())
    phases: defaultdict[int, dict[Part, list[Part]]] = defaultdict(dict)
    for level, block in tasks:
        blocks = plan.layouts[level].blocks
        read = ((level, other) for other in deciders(blocks, blocks.window(block, MARGIN), blocks.phase(block)))
        phases[blocks.phase(block)][level, block] = [other for other in read if other in tasks]
    job.run(f"{plan.method.name} blocks", solve_block, plan, tasks, [phases[phase] for phase in sorted(phases)])


def _create_layers(plan: Plan) -> None:
    for layout in plan.layouts:
        store.create_layers(layout.path, layout.level.grid, plan.layers(layout), layout.edge, layout.level.centres)


def _derive_subgrid(job: Job, plan: Plan, land: list[int], inflow_tiles: list[int]) -> list[Part]:
    """Returns the chunks with land."""
    levels = range(len(plan.layouts))
    measured = job.run("measure rivers", subgrid.measure_rivers, plan, dict.fromkeys(plan.chunks_over(land), ()))
    sent = {chunk: mail for chunk, mail in measured.items() if mail}
    questions = deliver_by_level({chunk: mail["questions"] for chunk, mail in sent.items()})
    tiles = sorted({tile for _, tile in questions})
    answered = job.run(
        "sample tiles",
        subgrid.sample_tile,
        plan,
        {tile: ([questions[level, tile] for level in levels],) for tile in tiles},
    )
    mail = {
        "passing": deliver_by_level({chunk: mail["passing"] for chunk, mail in sent.items()}),
        "answers": deliver_by_level({(level, tile): answered[tile][level] for tile in tiles for level in levels}),
        "inflow": deliver_by_level(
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
    posted = job.run("label basins", basins.label_cells, plan, dict.fromkeys(chunks, ()))
    solved, _ = bundles.solve(job, [basins.network_of(layout) for layout in plan.layouts], posted)
    job.run("write basins", basins.write_solved, plan, {chunk: (solved[chunk],) for chunk in chunks})


def _mark_sea(job: Job, plan: Plan, chunks: list[Part]) -> None:
    """A chunk of links that was never written would read as 0, which is a mouth or a cell."""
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
        for layer in plan.link_layers:
            plan.layouts[key[0]].write(layer, chunk, no_cells, no_cells)
