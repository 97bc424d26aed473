"""The command that looks for faults in flow directions."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hydroscale._app.cli.commands import with_run_flags
from hydroscale._app.cli.options import Bbox, Codes, Crs, Flwdir, Nodata, Overwrite, Var, option
from hydroscale._base import RunKeywords, RunOptions


@with_run_flags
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
    overwrite: Overwrite = False,
    **run: Unpack[RunKeywords],
) -> None:
    """List loops, stray pointers, unknown codes and crossings. Exit with 1 if there are any."""
    from hydroscale._io.rasters import Reading
    from hydroscale._workflows.fine.check.printing import LISTED, describe
    from hydroscale._workflows.fine.check.workflow import CheckOutputs, check_directions

    reading, outputs = Reading(codes, crs, nodata, var, bbox), CheckOutputs.of(table, repair, overwrite)
    findings = check_directions(flwdir, reading, outputs, overwrite, LISTED, RunOptions(**run))
    typer.echo("\n".join(describe(findings, outputs)))
    raise typer.Exit(int(not findings.faults.empty))
