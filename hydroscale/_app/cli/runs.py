"""The command that runs a config."""

from typing import Annotated, Unpack

import typer

import hydroscale
from hydroscale._app.cli.commands import with_run_flags
from hydroscale._app.cli.options import Overwrite
from hydroscale._base import RunKeywords


@with_run_flags
def run(
    config: Annotated[str, typer.Argument(metavar="CONFIG.toml", help="A table for each step, and how to run.")],
    *,
    overwrite: Overwrite = False,
    **run: Unpack[RunKeywords],
) -> None:
    """Chain derive, upscale, evaluate, export and report, here or on a cluster."""
    table = hydroscale.run(config, overwrite=overwrite, **run)
    from hydroscale._app.cli.costs import describe_costs

    typer.echo(describe_costs(table))
