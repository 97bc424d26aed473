"""The command that shows stores on a page."""

from typing import Annotated

import typer

import hydroscale
from hydroscale._app.cli.options import Memory, Overwrite, Progress, Scheduler, Tile, Workers, option


def report(
    stores: Annotated[
        list[str], typer.Argument(metavar="STORE...", help="What upscale, derive, hand or accumulate wrote.")
    ],
    *,
    out: Annotated[str, option("The page to write.", "FILE.html")],
    flwdir: Annotated[str | None, option("The fine directions, if they have moved.", "FILE")] = None,
    elevtn: Annotated[str | None, option("The fine elevation, for relief and negative gradients.", "FILE")] = None,
    uparea: Annotated[str | None, option("The fine upstream area, if it has moved.", "FILE")] = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Write maps, scores and settings into one HTML file that needs no network."""
    options = dict(locals())
    hydroscale.report(options.pop("stores"), **options)
