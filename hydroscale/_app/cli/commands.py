"""Give a command the flags of a run, and pass its arguments on to the public function of the same name."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import typer

import hydroscale
from hydroscale._app.cli.options import RUN_FLAGS
from hydroscale._base import DryRun, RunOptions

Command = Callable[..., None]


def with_run_flags(function: Command) -> Command:
    """Add the flags of a run to a command, which takes them as `**run`, and print the table of a dry run."""
    own = inspect.signature(function)
    parameters = [parameter for name, parameter in own.parameters.items() if name != "run"]
    for name, flag in RUN_FLAGS.items():
        default = getattr(RunOptions(progress=True), name)
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=flag))

    @wraps(function)
    def command(**arguments: object) -> None:
        try:
            function(**arguments, _is_command=True)
        except DryRun as dry_run:
            from hydroscale._app.cli.costs import describe_costs

            typer.echo(describe_costs(dry_run.table))

    cast(Any, command).__signature__ = own.replace(parameters=parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def calls_function(show: Callable[[Any, object], None] | None = None) -> Callable[[Command], Command]:
    """Declare a command that calls the public function of its name with its arguments, and may `show` the result."""

    def declare(declaration: Command) -> Command:
        @wraps(declaration)
        def call(**arguments: object) -> None:
            result = getattr(hydroscale, declaration.__name__)(**arguments)
            if show:
                show(result, arguments["out"])

        return with_run_flags(call)

    return declare
