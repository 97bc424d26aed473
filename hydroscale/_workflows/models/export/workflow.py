"""Choose the writer, and export the layers and vectors of any store as they are."""

from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from hydroscale._base import Location, RunOptions
from hydroscale._engine.runtime import (
    CELL,
    OUTPUT,
    PIXEL,
    Domain,
    Folder,
    Job,
    Workflow,
    files_among,
    only_if,
    say,
    stage,
    start_run,
)
from hydroscale._grid import Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.rivers import Opened, collect, collect_cells, points_within
from hydroscale._io import local_output
from hydroscale._io.rasters.coordinates import open_axes, with_mapping
from . import models, points
from .courses import FOLLOWING, choose_rivers, draw_rivers
from .formats import geopackage, rasters
from .options import FORMATS, MODELS, ExportOptions

Exported = tuple[dict[str, int], list[str]]  # the counts of cells, and the names of the files


@dataclass(frozen=True)
class _Layers:
    opened: Opened
    data: xr.Dataset  # what is left of it after any cut


@stage(
    tasks=lambda given: rasters.layer_names(given.data),
    writes=[OUTPUT],
    on_client=True,
    time=300 * PIXEL + 700 * CELL,
    output=15 * PIXEL + 30 * CELL,
)
def write_geotiff(given: _Layers, name: str) -> None:
    with OUTPUT.drafting() as folder:
        rasters.write_geotiff(folder, given.data, given.opened.name, name)


@stage(writes=[OUTPUT], on_client=True, time=300 * PIXEL + 700 * CELL, output=15 * PIXEL + 30 * CELL)
def write_netcdf(given: _Layers) -> None:
    with OUTPUT.drafting() as folder:
        rasters.write_netcdf(folder / FORMATS["netcdf"].first_file, given.data, given.opened)


@stage(writes=[OUTPUT], on_client=True)
def write_points(table: pd.DataFrame) -> None:
    OUTPUT.write([(points.FILE, points.as_csv(table))])


@stage(on_client=True, time=1500 * PIXEL)
def draw_basins(given: tuple[Network, Opened, float]) -> geopackage.Frames:
    return geopackage.draw_network(*given)


@stage(writes=[OUTPUT], on_client=True, time=3000 * CELL, output=120 * CELL)
def write_vectors(frames: geopackage.Frames) -> None:
    with OUTPUT.drafting() as folder:
        geopackage.write(folder / FORMATS["gpkg"].first_file, frames)


def list_workflows(to: str, stored: Domain, fine: Domain | None, has_elevation: bool) -> list[Workflow]:
    """List the work of a format on a stored grid, and on the fine grid under it if that is used."""
    if to in MODELS:
        return models.list_workflows(stored, fine, has_elevation)
    if to != "gpkg":
        return [Workflow([write_geotiff if to == "geotiff" else write_netcdf], stored)]
    rivers = [Workflow([collect_cells, choose_rivers], stored), Workflow([FOLLOWING], fine)] if fine else []
    return [Workflow([draw_basins], stored), *rivers, Workflow([write_vectors], stored)]


def write_export(
    opened: Opened, asked: ExportOptions, out: Location, overwrite: bool, options: RunOptions
) -> pd.Series:
    opened.check_points()
    names = [f"{name}.tif" for name in rasters.layer_names(opened.data)] * (asked.to == "geotiff")
    names = (names or [asked.format.first_file]) + [points.FILE] * (opened.points is not None and asked.to != "gpkg")
    (folder := Folder(local_output(out), asked.to, names, overwrite)).check()
    sources = [*opened.sources, *files_among(asked.lakes, asked.mean_runoff, asked.runoff, asked.flwdir)]
    write = models.export_model if asked.to in MODELS else _export_vectors if asked.to == "gpkg" else _export_layers
    counts, files = write(opened, asked, Job("export", folder, [], settings=asked, sources=sources), options)
    result, wrote = pd.Series(counts, name=asked.to), f"Wrote {len(files)} files in {out}"
    result.attrs["files"] = files
    if options._is_command:
        result.attrs["lines"] = [result.to_string(), wrote]
    else:
        say(options, wrote)
    return result


def _export_layers(opened: Opened, asked: ExportOptions, job: Job, options: RunOptions) -> Exported:
    data, table, counts = with_mapping(opened.data), opened.points, {}
    (layers,) = list_workflows(asked.to, Domain.of_axes(open_axes(data, opened.name), opened.is_level), None, False)
    workflow = Workflow([*layers.steps, *only_if(table is not None, write_points)], layers.domain)
    with start_run(replace(job, workflows=[workflow]), options) as run:
        if asked.cut.is_asked:
            network, window, is_cut = asked.cut.apply(opened.network(options.tile, asked.flwdir))
            data, counts = network.data[rasters.layer_names(data)], {"paths_cut": int(is_cut.sum().compute())}
            table = None if table is None else _cut_points(table, network, window)
        run.execute(layers.steps, _Layers(opened, data))
        if table is not None:
            run.execute([write_points], table)
            counts["points"] = len(table)
        return {"layers": len(rasters.layer_names(data)), **counts}, OUTPUT.keys()


def _cut_points(table: pd.DataFrame, network: Network, window: Window) -> pd.DataFrame:
    """Keep the points of a part that is cut out, with their rows and columns in that."""
    table = points_within(table, network, window)
    return table.assign(row=table["row"] - window.top, column=table["column"] - window.left)


def _export_vectors(opened: Opened, asked: ExportOptions, job: Job, options: RunOptions) -> Exported:
    whole, min_area = opened.network(options.tile, asked.flwdir), asked.channels.min_area
    fine = opened.fine_inputs(flwdir=asked.flwdir)[0] if opened.is_level else None
    domains = Domain.of_axes(whole.axes, opened.is_level), Domain.of([fine.raster], fine.has_land) if fine else None
    job = replace(
        job, workflows=list_workflows(asked.to, *domains, False), inputs={"flwdir": fine.raster} if fine else {}
    )
    with start_run(job, options) as run:
        network, window, is_cut = asked.cut.apply(whole)
        run.execute([draw_basins], (network, opened, min_area))
        frames = draw_basins.result()
        if fine:
            collect(run, network, is_cut, opened.name)
            frames["rivers"] = draw_rivers(run, fine, whole, network, window, min_area)
        if (table := opened.points) is not None:
            table = _cut_points(table, network, window) if asked.cut.is_asked else table
            frames["points"] = geopackage.draw_points(table, network)
        run.execute([write_vectors], frames)
        return {name: len(frame) for name, frame in frames.items()}, OUTPUT.keys()
