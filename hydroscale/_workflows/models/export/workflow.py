"""Choose the writer, and put its files in place."""

from pathlib import Path

import xarray as xr

from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._hydrology.rivers.cells import collect
from hydroscale._hydrology.rivers.stores import Opened
from hydroscale._io.rasters.coordinates import with_mapping
from hydroscale._workflows.models.export.courses import trace_rivers
from hydroscale._workflows.models.export.folder import check_names, move_files, opening_folder
from hydroscale._workflows.models.export.formats import geopackage, rasters
from hydroscale._workflows.models.export.models import write_model
from hydroscale._workflows.models.export.request import MODELS, Request


def write_export(
    opened: Opened, out: Path, request: Request, resources: Resources, overwrite: bool
) -> tuple[dict[str, int], list[str]]:
    """Returns the counts of cells, and the names of the files."""
    names = [f"{name}.tif" for name in rasters.layer_names(opened.data)] * (request.to == "geotiff")
    check_names(out, names or [request.format.first_file], overwrite)
    with opening_folder(out), start_job(None, "export", {}, {}, resources, False, beside=out / request.to) as job:
        (drafts := job.scratch.folder / "files").mkdir()
        write = write_model if request.to in MODELS else _write_vectors if request.to == "gpkg" else _write_rasters
        counts = write(job, opened, request, resources.tile, drafts)
        return counts, move_files(drafts, out, overwrite)


def _write_rasters(job: Job, opened: Opened, request: Request, tile: int | str | None, folder: Path) -> dict[str, int]:
    data: xr.Dataset = with_mapping(opened.data)
    with job.computing(f"write {request.to}"):
        counts = {}
        if request.cut.is_asked:
            network, _, is_cut = request.cut.apply(opened.network(tile, request.given.get("flwdir")))
            data, counts = network.data[rasters.layer_names(data)], {"paths_cut": int(is_cut.sum().compute())}
        if request.to == "geotiff":
            rasters.write_geotiffs(folder, data, opened)
        else:
            rasters.write_netcdf(folder / request.format.first_file, data, opened)
    return {"layers": len(rasters.layer_names(data)), **counts}


def _write_vectors(job: Job, opened: Opened, request: Request, tile: int | str | None, folder: Path) -> dict[str, int]:
    flwdir, min_area = request.given.get("flwdir"), request.channels.min_area
    whole, fine = opened.network(tile, flwdir), opened.fine_inputs(flwdir=flwdir)[0] if opened.is_level else None
    with job.computing("draw basins"):
        network, window, is_cut = request.cut.apply(whole)
        frames = geopackage.draw_network(network, opened, min_area)
    if fine:
        groups = collect(job, network, is_cut, opened.name)[0]
        frames["rivers"] = trace_rivers(job, fine, (whole, network), window, groups, min_area, tile)
    geopackage.write(folder / request.format.first_file, frames)
    return {name: len(frame) for name, frame in frames.items()}
