"""The public face of `report`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack, cast

from hydroscale._app.report.page import render
from hydroscale._app.report.subjects import open_subjects
from hydroscale._app.report.workflow import gather_contents, list_workflows
from hydroscale._base import InputError, Location, RunKeywords, RunOptions, Source
from hydroscale._engine.runtime import OUTPUT, Files, Job, Workflow, computes, spare_folder, stage, start_run
from hydroscale._hydrology.rivers import GivenStore
from hydroscale._io import check_file
from hydroscale._workflows.coarse.evaluate.stores import name_stores

PAGE = "report.html"


@computes
def report(
    *stores: GivenStore | Iterable[GivenStore] | Mapping[str, GivenStore],
    out: Location,
    flwdir: "Source | None" = None,
    elevtn: "Source | None" = None,
    uparea: "Source | None" = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> Path:
    """Write the maps, scores and settings of stores into one HTML file, which is under 10 MB and needs no network.

    Parameters
    ----------
    stores
        What `upscale`, `derive`, `hand` or `accumulate` wrote or returned: one or more, a list, or a dictionary
        by name.
    out
        The file to write, ending in `.html`.
    flwdir, elevtn, uparea
        The inputs of `upscale`, where they have moved. Otherwise they are read from where each store says. If they
        are gone or have changed, a warning and the page say so, and the page shows all that needs only the store.
    overwrite
        Replace `out` if it exists, once the new page is whole.
    **run

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> hydroscale.report("ohu.zarr", "ihu.zarr", out="report.html")
    """
    options, named = RunOptions(**run), name_stores(stores)
    if not named:
        raise InputError("No store was given. Name one or more that `upscale`, `derive`, `hand` or `accumulate` wrote.")
    page = cast(Path, check_file(out, (".html", ".htm"), overwrite))
    with spare_folder(options) as folder:
        subjects, left_out = open_subjects(named, Path(folder), {"flwdir": flwdir, "elevtn": elevtn, "uparea": uparea})
        workflows = list(list_workflows(subjects))
        workflows.append(Workflow([write_page], workflows[0].domain))
        inputs = {f"{own.name} {name}": raster for own in subjects for name, raster in own.rasters.items()}
        job = Job("report", Files({PAGE: page}, overwrite), workflows, inputs, list(named), list(named.values()))
        with start_run(job, options) as running:
            running.execute([write_page], render(gather_contents(running, subjects), left_out))
    return page


@stage(writes=[OUTPUT], on_client=True)
def write_page(page: bytes) -> None:
    OUTPUT.write([(PAGE, page)])
