"""Make a command of each public function, from its signature and its flags."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Annotated, Any, cast

import typer

import hydroscale
from hydroscale._base import DryRun
from .flags import COMMANDS, SHARED, Argument, Option, Switch

DEFAULTS = {"progress": True, "json": False}  # where a function has another, or none


def make_command(name: str) -> Callable[..., None]:
    function, (summary, own) = getattr(hydroscale, name), COMMANDS[name]
    given = inspect.signature(function).parameters
    defaults = {key: DEFAULTS.get(key, given[key].default if key in given else None) for key in (*given, *own)}

    def command(**arguments: Any) -> None:
        stores, is_json = arguments.pop("stores", []), arguments.pop("json", False)
        try:
            result = function(*stores, **arguments, **{"_is_command": True} if "dry_run" in given else {})
        except DryRun as dry_run:
            _show("run", dry_run.table, None, is_json)
        else:
            _show(name, result, arguments.get("out"), is_json)

    parameters = [_parameter(key, (SHARED | own)[key], default) for key, default in defaults.items()]
    cast(Any, command).__signature__, command.__doc__ = inspect.Signature(parameters), summary
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _parameter(name: str, flag: Option | Switch, default: object) -> Parameter:
    kind = bool if isinstance(flag, Switch) else flag.kind
    if isinstance(flag, Switch):  # one that is on by default gets its opposite too
        described = typer.Option(*[f"--{name.replace('_', '-')}"] * (not default), help=flag.help)
    elif isinstance(flag, Argument):  # a command must be told where to write
        described, default = typer.Argument(metavar=flag.metavar, help=flag.help), default or Parameter.empty
    else:
        described = typer.Option(metavar=flag.metavar, help=flag.help)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, described])


def _show(name: str, result: Any, out: str | None, is_json: bool) -> None:
    """Print what a function returned, if it is a table. Others have only written their outputs."""
    if name == "check":
        typer.echo("\n".join(result.attrs["lines"]))
        raise typer.Exit(int(not result.empty))
    if name == "export":
        typer.echo(f"{result.to_string()}\nWrote {len(result.attrs['files'])} files in {out}")
    elif name == "calibrate":
        typer.echo(result.to_string(index=False, max_rows=40, float_format="{:.4g}".format))
    elif name == "evaluate":
        from hydroscale._workflows.coarse.evaluate.printing import as_json, as_text

        typer.echo(as_json(result) if is_json else as_text(result))
    elif name in ("run", "snap"):
        from .printing import describe_costs, describe_gauges

        typer.echo(describe_costs(result) if name == "run" else describe_gauges(result))
