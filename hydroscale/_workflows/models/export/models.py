"""The stages that make the files of a model."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import pandas as pd

from hydroscale._base import InputError, RunOptions, warn
from hydroscale._engine.runtime import CELL, OUTPUT, Domain, Job, Loop, Run, Step, Workflow, only_if, stage, start_run
from hydroscale._grid import Axes, Partition, Window, as_indices
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network import mismatch
from hydroscale._hydrology.rivers import Opened, collect, collect_cells, gather_widths, warn_of_mending
from hydroscale._io.rasters import Directions, Raster
from hydroscale._io.rasters.netcdf import CHUNK
from hydroscale._io.runoff import open_runoff, open_runoff_grid
from .cells import FINISHED, RUNOFF_SHARES, ModelCells, finish_cells
from .fine import choose_outlets, growing_crops, patch_edge
from .formats import cama, lisflood, mizuroute, rvic, wflow
from .options import ExportOptions
from .points import choose_points, warn_of_left_out, write_table
from .rivers import RiverRules, build_rivers
from .terrain import SORTING_PIXELS, TerrainCrop, measure_boxes

WRITERS = {"wflow": wflow, "cama": cama, "lisflood": lisflood, "rvic": rvic, "mizuroute": mizuroute}
PATCH_PIXELS = 1600
SHORTEST_SHARE = 0.1  # of the edge of a cell
Fine = tuple[Directions, dict[str, Raster]]


@dataclass(frozen=True)
class _Model:
    to: str
    cells: ModelCells
    points: pd.DataFrame | None
    max_mismatch: float


@stage(reads=[FINISHED, RUNOFF_SHARES], writes=[OUTPUT], on_client=True, time=2000 * CELL, output=120 * CELL)
def write_model(model: _Model) -> dict[str, int]:
    """Write the files, and count the points that each reason has left out."""
    writer, cells, points = WRITERS[model.to], model.cells, model.points
    if points is not None:
        points = choose_points(points, cells, writer.POINTS, model.max_mismatch)
    with OUTPUT.drafting() as folder:
        writer.write(folder, cells, points)
        return {} if points is None else write_table(folder, points, cells)


def list_workflows(level: Domain, fine: Domain | None, has_elevation: bool) -> list[Workflow]:
    """List the work on the rivers, that on the fine terrain if there is any, and the writing."""
    terrain: list[Any] = [measure_boxes, *only_if(has_elevation, *SORTING_PIXELS), finish_cells]
    return [
        Workflow([collect_cells, gather_widths, build_rivers], level),
        Workflow([Loop(terrain, iter)], fine) if fine else Workflow([finish_cells], level),
        Workflow([write_model], level),
    ]


def export_model(
    opened: Opened, asked: ExportOptions, job: Job, options: RunOptions
) -> tuple[dict[str, int], list[str]]:
    """Write the files of a model. Returns the counts of cells, and the names of the files."""
    whole, mean_runoff = opened.network(options.tile), cast(Any, asked.uniform_runoff)
    asked.check_model(opened, whole.axes)
    (fine, known), crs = _open_fine(opened, asked), whole.axes.crs
    runoff = None if asked.runoff is None else open_runoff_grid(asked.runoff, crs)
    if is_gridded := mean_runoff is None:
        mean_runoff = open_runoff(asked.mean_runoff, asked.var, asked.runoff_units, "start", crs)
    inputs = {"flwdir": fine[0].raster, **fine[1]} if fine else {}
    density = math.prod(whole.axes.shape) / math.prod(fine[0].grid.shape) if fine else 0
    fine_domain = fine and Domain.of(inputs.values(), fine[0].has_land, [density])
    workflows = list_workflows(Domain.of_axes(whole.axes, has_cells=True), fine_domain, "terrain" in known)
    with start_run(replace(job, workflows=workflows, inputs=inputs), options) as run:
        network, window, is_cut = asked.cut.apply(whole)
        collect(run, network, is_cut, opened.name)
        widths = asked.widths.settle(run, network.axes, "rivwth" in network.data and "lakes" in asked.format.options)
        min_length = asked.min_length or float(f"{SHORTEST_SHARE * whole.axes.cell_metres:.2g}")
        edge = patch_edge(fine[0].grid, whole, CHUNK, PATCH_PIXELS) if fine else CHUNK
        patches, corner = Partition.regular(window.shape, (edge, edge)), (window.top, window.left)
        mean_runoff = run.share({"runoff": mean_runoff})["runoff"] if is_gridded else mean_runoff
        rules = RiverRules(network.axes, patches, asked.channels, widths, min_length, mean_runoff, asked.format.is_d8)
        run.execute([build_rivers], rules)
        counts = _count_cells(opened.name, asked, known)
        steps = workflows[1].steps
        run.execute(steps, fine and _terrain_crops(run, steps, fine, whole, window, (patches, edge, runoff)))
        most = max(result["shares"] for result in finish_cells.results().values())
        cells = ModelCells(network.axes, corner, whole.axes.shape, patches, known, asked.channels.manning, runoff, most)
        run.execute([write_model], _Model(asked.to, cells, opened.points, asked.mismatch_limit))
        if opened.points is not None:
            warn_of_left_out(write_model.result(), len(opened.points), asked.to)
            left_out = sum(write_model.result().values())
            counts |= {"points": len(opened.points) - left_out, "points_left_out": left_out}
        return counts, OUTPUT.keys()


def _count_cells(name: str, asked: ExportOptions, known: frozenset[str]) -> dict[str, int]:
    counts = Counter[str]()
    for result in build_rivers.results().values():
        counts.update(result)
    warn_of_mending("The mean runoff", counts["missing"], counts["negative"])
    if not counts["river_cells"]:
        raise InputError(f"No cell of {name} drains {asked.channels.min_area:g} km2. Lower --min-area.")
    unknown = {"slopes_raised": "slope", "gradients_raised": "slope", "elevations_filled": "elevation"}
    shown = ("cells", "pits", "paths_cut", *WRITERS[asked.to].COUNTS)
    return {count: counts[count] for count in shown if count not in unknown or unknown[count] in known}


def _open_fine(opened: Opened, asked: ExportOptions) -> tuple[Fine | None, frozenset[str]]:
    """Open the fine inputs that the format can use, and say what will be known of the cells."""
    known = {"elevation", "slope"} if "elevtn" in opened.data else {"slope"} if asked.slope else set()
    wanted = {name: getattr(asked, name) for name in ("flwdir", "elevtn") if name in asked.format.options}
    if "elevation" not in known and "elevtn" in wanted:
        if wanted.pop("elevtn") is not None:
            raise InputError(f"{opened.name} was made without an elevation. Upscale with --elevtn, not export.")
        warn(f"{opened.name} was made without --elevtn, so the layers that need an elevation are left out.")
        return None, frozenset(known)
    try:
        fine = opened.fine_inputs(**wanted) if wanted else None
        if fine and "elevtn" in wanted and not fine[1]:
            raise InputError(f"{opened.name} does not say where its fine elevation is. Give it with --elevtn.")
    except InputError as error:
        if asked.to == "cama" or any(source is not None for source in wanted.values()):
            raise
        warn(f"{error} Without it, {WRITERS[asked.to].WITHOUT_FINE}.")
        fine = None
    return fine, frozenset(known | ({"land", "terrain"} if fine and fine[1] else {"land"} if fine else set()))


def _terrain_crops(
    run: Run,
    steps: Sequence[Step[Any]],
    fine: Fine,
    whole: Network,
    window: Window,
    patching: tuple[Partition, int, Axes | None],
) -> Iterator[TerrainCrop]:
    """Yield ever larger crops, until one has given each cell its whole unit catchment."""
    axes, runoff = whole.axes.cropped(window), patching[2]
    for crop, cells in growing_crops(run, steps, fine, whole, window):
        yield TerrainCrop(
            *crop, choose_outlets(whole, cells, whole.is_land), axes, (window.top, window.left), *patching
        )
        results = finish_cells.results().values()
        if not (wrong := [result["wrong"] for result in results if "wrong" in result]):
            break
    else:
        place, found, stated = wrong[0]
        raise mismatch(fine[0], f"{found:.9g} m2 drain to {axes.describe_at(*as_indices(place))}, not {stated:.9g}")
    if bare := [place for result in results for place in result.get("bare", [])]:
        raise InputError(
            f"--runoff does not cover {axes.describe_at(*as_indices(bare[0]))}: it has {runoff}. "
            "Give a grid for all the land, or cut a part out with --basin, --outlet or --bbox."
        )
