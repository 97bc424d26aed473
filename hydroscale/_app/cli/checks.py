"""The command that looks for faults in flow directions."""

from pathlib import Path
from typing import Annotated

import typer

from hydroscale._app.cli.options import (
    Bbox,
    Codes,
    Crs,
    Flwdir,
    Memory,
    Nodata,
    Overwrite,
    Progress,
    Scheduler,
    Tile,
    Var,
    Workers,
    option,
)


def check(
    flwdir: Flwdir,
    *,
    repair: Annotated[Path | None, option("Write a sound copy, and its changes to OUT.changes.csv.", "OUT.tif")] = None,
    table: Annotated[Path | None, option("Write a row for each fault.", "FILE.csv")] = None,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """List loops, stray pointers, unknown codes and crossings. Exit with 1 if there are any."""
    from hydroscale._engine.resources import Resources
    from hydroscale._io.rasters.options import Reading
    from hydroscale._workflows.fine.check.printing import LISTED, describe
    from hydroscale._workflows.fine.check.workflow import Outputs, check_directions

    outputs, resources = Outputs(table, repair), Resources(tile, workers, memory, scheduler, progress)
    checked = check_directions(flwdir, outputs, LISTED, Reading(codes, crs, nodata, var, bbox), resources, overwrite)
    typer.echo("\n".join(describe(checked, outputs)))
    raise typer.Exit(int(not checked.faults.empty))
