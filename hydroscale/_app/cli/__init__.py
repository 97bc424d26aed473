"""The command line. `flags` describes the arguments of the public functions, and `commands` calls those."""

import sys
import warnings
from typing import Annotated, Any

import typer

import hydroscale
from hydroscale._base import InputError, InputWarning
from .commands import make_command
from .flags import COMMANDS
from .process import tune_process

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for name in COMMANDS:
    app.command(name)(make_command(name))


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"hydroscale {hydroscale.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """River networks and their sub-grid parameters at any resolution, rating curves and flood maps."""


def main() -> None:
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            typer.echo(f"Warning: {message}", err=True)
        else:
            show_other(message, category, *place, **more)

    warnings.showwarning = show
    tune_process()
    try:
        app(prog_name="hydroscale")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except OSError as error:
        typer.echo(f"Error: {error}. Mend that and run the same command to resume.", err=True)
        sys.exit(2)
