"""The command that shows stores on a page."""

from typing import Annotated, Unpack

import typer

import hydroscale
from hydroscale._app.cli.commands import with_run_flags
from hydroscale._app.cli.options import Overwrite, option
from hydroscale._base import RunKeywords


@with_run_flags
def report(
    stores: Annotated[
        list[str], typer.Argument(metavar="STORE...", help="What upscale, derive, hand or accumulate wrote.")
    ],
    *,
    out: Annotated[str, option("The page to write.", "FILE.html")],
    flwdir: Annotated[str | None, option("The fine directions, if they have moved.", "FILE")] = None,
    elevtn: Annotated[str | None, option("The fine elevation, for relief and negative gradients.", "FILE")] = None,
    uparea: Annotated[str | None, option("The fine upstream area, if it has moved.", "FILE")] = None,
    overwrite: Overwrite = False,
    **run: Unpack[RunKeywords],
) -> None:
    """Write maps, scores and settings into one HTML file that needs no network."""
    hydroscale.report(stores, out=out, flwdir=flwdir, elevtn=elevtn, uparea=uparea, overwrite=overwrite, **run)
