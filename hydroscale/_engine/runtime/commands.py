"""What the public functions of all commands that compute share: their run options, dry runs and results."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from hydroscale._base import DryRun, Location, RunOptions
from hydroscale._engine.runtime.staging import spare_folder
from hydroscale._io import as_path
from hydroscale._io.store import open_store

if TYPE_CHECKING:
    import xarray as xr

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
RUN_FIELDS = [field for field in fields(RunOptions) if not field.name.startswith("_")]


def computes(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Spell out a function's `**run` in its signature and its docstring, and let a dry run return its table."""
    own = inspect.signature(function)
    *named, _ = own.parameters.values()
    for field in RUN_FIELDS:
        named.append(
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
        )

    @wraps(function)
    def command(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if unknown := keywords.keys() - own.parameters.keys() - {field.name for field in fields(RunOptions)}:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{min(unknown)}'")
        try:
            return function(*arguments, **keywords)
        except DryRun as dry_run:
            if keywords.get("_is_command"):
                raise
            return cast(Result, dry_run.table)

    described = inspect.cleandoc(RunOptions.__doc__ or "").partition("\n\n")[2]
    command.__doc__ = re.sub(
        r"(?m)^( *)\*\*run$", lambda line: textwrap.indent(described, line[1]), command.__doc__ or ""
    )
    cast(Any, command).__signature__ = own.replace(parameters=named)
    return command


@contextmanager
def output_or_spare(out: Location | None, name: str, options: RunOptions) -> Iterator[Path]:
    """Give the path of an output, or without one a spare path from which to load the result."""
    if out is not None:
        yield as_path(out)
        return
    with spare_folder(options) as folder:
        yield Path(folder, name)


def build_store(
    write: Callable[[Path], None], out: Location | None, options: RunOptions, finish: Callable[[xr.DataTree], Result]
) -> Result:
    """Write a store, open it and `finish` it: lazily from `out`, or without one loaded in memory."""
    with output_or_spare(out, "result.zarr", options) as path:
        write(path)
        if options._is_command:
            return cast(Result, None)
        tree = open_store(path.absolute(), is_lazy=out is not None)
        for node in tree.subtree if out is None else ():  # `DataTree.load` skips a variable with the name of a group
            for variable in node.variables.values():
                variable.load()
        return finish(tree)
