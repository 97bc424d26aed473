"""The stages that make the files of a model."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._engine.chunked import as_indices
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Slips, deliver
from hydroscale._grid.axes import Axes
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network.sources import mismatch
from hydroscale._hydrology.rivers.cells import collect
from hydroscale._hydrology.rivers.runoff import warn_of_mending
from hydroscale._hydrology.rivers.stores import Opened
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.rasters.netcdf import CHUNK
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.runoff import open_runoff, open_runoff_grid
from hydroscale._workflows.models.export import rivers
from hydroscale._workflows.models.export.cells import Cells, finish_patch
from hydroscale._workflows.models.export.fine import growing_crops, patch_edge
from hydroscale._workflows.models.export.formats import cama, lisflood, mizuroute, rvic, wflow
from hydroscale._workflows.models.export.request import Request
from hydroscale._workflows.models.export.terrain import survey_terrain

WRITERS = {"wflow": wflow, "cama": cama, "lisflood": lisflood, "rvic": rvic, "mizuroute": mizuroute}
PATCH_PIXELS = 1600
SHORTEST_SHARE = 0.1  # of the edge of a cell
Fine = tuple[Directions, dict[str, Raster]]


def write_model(job: Job, opened: Opened, request: Request, tile: int | str | None, folder: Path) -> dict[str, int]:
    """Returns the counts of cells."""
    whole, given = opened.network(tile), request.given
    request.check_model(opened, whole.axes)
    fine, known = _open_fine(opened, request)
    runoff = open_runoff_grid(given["runoff"], whole.axes.crs) if "runoff" in given else None
    mean_runoff: Any = request.uniform_runoff
    if mean_runoff is None:
        series = open_runoff(given["mean_runoff"], given.get("var"), given.get("runoff_units"), "start", whole.axes.crs)
        mean_runoff = job.part("mean runoff", {"runoff": series}).shared["runoff"]
    with job.computing():
        network, window, is_cut = request.cut.apply(whole)
    groups, measured = collect(job, network, is_cut, opened.name)
    edge = patch_edge(fine[0].grid, whole, CHUNK, PATCH_PIXELS) if fine else CHUNK
    widths = request.widths.settle(
        measured, network.axes, "rivwth" in network.data and "lakes" in request.format.options
    )
    min_length = given.get("min_length", float(f"{SHORTEST_SHARE * whole.axes.cell_metres:.2g}"))
    patches = Partition.regular(window.shape, (edge, edge))
    plan = rivers.Plan(groups, patches, request.channels, widths, min_length, mean_runoff, request.format.is_d8)
    built, counts = job.run("build rivers", rivers.build_rivers, plan, groups.tasks), Counter[str]()
    for result in built.values():
        counts.update(result["counts"])
    warn_of_mending("The mean runoff", counts["missing"], counts["negative"])
    if not counts["river_cells"]:
        raise InputError(f"No cell of {opened.name} drains {plan.channels.min_area:g} km2. Lower --min-area.")
    slips = deliver({group: result["slips"] for group, result in built.items()})
    most = _finish_cells(job, fine, whole, window, edge, runoff, slips, tile)
    place = network.axes, (window.top, window.left), whole.axes.shape, patches
    with job.computing(f"write {request.to}"):
        WRITERS[request.to].write(folder, Cells(*place, job.scratch, known, plan.channels.manning, runoff, most))
    unknown = {"slopes_raised": "slope", "gradients_raised": "slope", "elevations_filled": "elevation"}
    names = ("cells", "pits", "paths_cut", *WRITERS[request.to].COUNTS)
    return {name: counts[name] for name in names if name not in unknown or unknown[name] in known}


def _open_fine(opened: Opened, request: Request) -> tuple[Fine | None, frozenset[str]]:
    """The fine inputs that the format can use, and what will be known of the cells."""
    known = {"elevation", "slope"} if "elevtn" in opened.data else {"slope"} if "slope" in request.given else set()
    wanted = {name: request.given.get(name) for name in ("flwdir", "elevtn") if name in request.format.options}
    if "elevation" not in known and "elevtn" in wanted:
        if wanted.pop("elevtn") is not None:
            raise InputError(f"{opened.name} was made without an elevation. Upscale with --elevtn, not export.")
        _warn(f"{opened.name} was made without --elevtn, so the layers that need an elevation are left out.")
        return None, frozenset(known)
    try:
        fine = opened.fine_inputs(**wanted) if wanted else None
        if fine and "elevtn" in wanted and not fine[1]:
            raise InputError(f"{opened.name} does not say where its fine elevation is. Give it with --elevtn.")
    except InputError as error:
        if request.to == "cama" or any(source is not None for source in wanted.values()):
            raise
        _warn(f"{error} Without it, {WRITERS[request.to].WITHOUT_FINE}.")
        fine = None
    return fine, frozenset(known | ({"land", "terrain"} if fine and fine[1] else {"land"} if fine else set()))


def _finish_cells(
    job: Job,
    fine: Fine | None,
    whole: Network,
    window: Window,
    edge: int,
    runoff: Axes | None,
    slips: dict[int, Slips],
    tile: int | str | None,
) -> int:
    """Returns the most runoff cells that feed one cell."""
    if fine is None:
        job.run("finish cells", finish_patch, (job.scratch, None), {patch: (own, {}) for patch, own in slips.items()})
        return 1
    axes = whole.axes.cropped(window)
    for crop in growing_crops(job, *fine, whole, window, tile):
        plan, mail = survey_terrain(crop, whole, window, edge, runoff)
        tasks = {patch: (own, {topic: mail[topic][patch] for topic in mail}) for patch, own in slips.items()}
        results = crop.job.run("finish cells", finish_patch, (job.scratch, plan), tasks).values()
        if not (wrong := [result["wrong"] for result in results if "wrong" in result]):
            break
    else:
        place, found, stated = wrong[0]
        raise mismatch(fine[0], f"{found:.9g} m2 drain to {axes.place(*as_indices(place))}, not {stated:.9g}")
    if bare := [place for result in results for place in result.get("bare", [])]:
        raise InputError(
            f"--runoff does not cover {axes.place(*as_indices(bare[0]))}: it has {runoff}. "
            "Give a grid for all the land, or cut a part out with --basin, --outlet or --bbox."
        )
    return max(result["shares"] for result in results)


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=3)
