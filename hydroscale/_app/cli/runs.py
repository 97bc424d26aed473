"""The command that runs a config."""

from typing import Annotated

import typer

import hydroscale
from hydroscale._app.cli.options import Memory, Overwrite, Progress, Scheduler, Tile, Workers, flag, option


def run(
    config: Annotated[str, typer.Argument(metavar="CONFIG.toml", help="A table for each step, and how to run.")],
    *,
    dry_run: Annotated[bool, flag("--dry-run", "Check it, and list land tiles, memory, disk and time.")] = False,
    dashboard: Annotated[str | None, option("Where the dashboard listens. By default loopback.", "HOST:PORT")] = None,
    performance_report: Annotated[str | None, option("Save Dask's performance report.", "FILE.html")] = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Chain derive, upscale, evaluate, export and report, here or on a cluster."""
    table = hydroscale.run(**locals())
    from hydroscale._app.cli.costs import describe_costs

    typer.echo(describe_costs(table))
