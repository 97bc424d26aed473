"""The public face of `report`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack

from hydroscale._base import GivenStore, Location, RunKeywords, RunOptions, Source, computes


@computes
def report(
    *stores: GivenStore | Iterable[GivenStore] | Mapping[str, GivenStore],
    out: Location,
    flwdir: Source | None = None,
    elevtn: Source | None = None,
    uparea: Source | None = None,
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
    from .workflow import write_report

    given = {"flwdir": flwdir, "elevtn": elevtn, "uparea": uparea}
    return write_report(stores, given, out, overwrite, RunOptions(**run))
