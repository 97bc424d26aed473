"""The public face of `report`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from hydroscale._app.report.page import render
from hydroscale._app.report.subjects import open_subjects
from hydroscale._app.report.workflow import gather_contents
from hydroscale._base.errors import InputError
from hydroscale._base.types import Location, Source
from hydroscale._engine.job import start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import spare_folder
from hydroscale._io.files import check_output, local_output, write_whole
from hydroscale._workflows.coarse.evaluate.stores import Store, name_stores


def report(
    *stores: Store | Iterable[Store] | Mapping[str, Store],
    out: Location,
    flwdir: "Source | None" = None,
    elevtn: "Source | None" = None,
    uparea: "Source | None" = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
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
    tile, workers, memory, scheduler, progress
        How to run, as for `upscale`.

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> hydroscale.report("ohu.zarr", "ihu.zarr", out="report.html")
    """
    resources, named = Resources(tile, workers, memory, scheduler, progress), name_stores(stores)
    if not named:
        raise InputError("No store was given. Name one or more that `upscale`, `derive`, `hand` or `accumulate` wrote.")
    check_output(out, (".html", ".htm"), overwrite)
    page = local_output(out)
    with spare_folder() as folder:
        subjects, left_out = open_subjects(named, Path(folder), {"flwdir": flwdir, "elevtn": elevtn, "uparea": uparea})
        with start_job(None, "report", {}, {}, resources, overwrite=False, beside=page) as job:
            write_whole(page, render(gather_contents(job, subjects, tile), left_out))
            job.say(f"Wrote {page}")
    return page
