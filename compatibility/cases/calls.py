"""The parts that cases are made of: calls that wait to be made, and the stores that the release wrote."""

import contextlib
import importlib
import inspect
import io
import runpy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import xarray as xr

METHODS = "ohu", "ihu", "eam", "dmm", "drt", "flow"
MODELS, GIS_FORMATS = ("wflow", "cama", "lisflood", "rvic", "mizuroute"), ("geotiff", "netcdf", "gpkg")
IHU = {"method": "ihu"}  # for cases that are about something else than the default method, which was corrected
LATER_OPTIONS = {"max_gap"}  # these turn off a correction that the release lacks, so it is not given them


class Call:
    """A call of a function, or of hydroscale's function of that name. Arguments that are calls are made first."""

    def __init__(self, function: str | Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        self.function, self.arguments, self.options = function, arguments, options

    def __call__(self, **more: Any) -> Any:
        function = getattr(_hydroscale(), self.function) if isinstance(self.function, str) else self.function
        options = {name: _made(value) for name, value in self.options.items()}
        for name in LATER_OPTIONS & options.keys():
            if name not in inspect.signature(function).parameters:
                del options[name]
        return function(*map(_made, self.arguments), **options, **more)


Cases = Iterator[tuple[str, Call]]


@dataclass(frozen=True)
class Stores:
    """The outputs of the release that both sides take as inputs. So old stores are shown to serve new commands."""

    folder: Path
    may_write: bool

    def of(self, name: str, call: Call) -> Call:
        """The path at which the release writes the output of a call, when a case first needs it."""
        return Call(lambda: self._written(self.folder / name, call))

    def _written(self, path: Path, call: Call) -> Path:
        if not path.exists():
            if not self.may_write:
                raise FileNotFoundError(f"The release did not write {path}.")
            path.parent.mkdir(exist_ok=True)
            # Its warnings are not those of the case that happens to come first.
            with warnings.catch_warnings(action="ignore"):
                call(out=path)
        return path


def refused(call: Call) -> Call:
    """The message with which a call refuses its input."""

    def message() -> str:
        try:
            call()
        except _hydroscale().InputError as error:
            return str(error)
        raise AssertionError("The input was not refused.")

    return Call(message)


def command(*words: Any, status: int = 0, is_text_kept: bool = True) -> Call:
    """A command line that must end with a status. It gives what it printed, and its warnings and errors."""

    def run(*given: Any) -> dict[str, Any]:
        out, errors, ended = io.StringIO(), io.StringIO(), 0
        # In this process, which has the libraries and the kernels loaded.
        arguments = mock.patch("sys.argv", ["hydroscale", *map(str, given)])
        with arguments, contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
            try:
                runpy.run_module("hydroscale", run_name="__main__")
            except SystemExit as stop:
                ended = stop.code or 0
        if ended != status:
            raise AssertionError(f"The status is {ended}, not {status}: {errors.getvalue()}")
        messages = sorted(line for line in errors.getvalue().splitlines() if line.startswith(("Warning:", "Error:")))
        return {"printed": out.getvalue() if is_text_kept else None, "messages": messages}

    return Call(run, *words)


def together(*calls: Call) -> Call:
    """Several calls in turn, with all their results."""
    return Call(lambda *results: results, *calls)


def opened(store: Call, group: str | None = None) -> Call:
    """A store or one of its groups, as xarray opens it."""

    def open_store(path: Path) -> Any:
        _hydroscale()  # registers the accessor
        tree = xr.open_datatree(path, engine="zarr", chunks={})
        return tree[group].to_dataset() if group else tree

    return Call(open_store, store)


def run_config(config: dict[str, Any], **options: Any) -> Call:
    """Call `run`, and leave out the time that it took and its estimates, which follow the stages of each release."""
    varying = ["seconds_taken", "seconds", "memory", "scratch", "output"]
    return Call(lambda table: table.drop(columns=varying, errors="ignore"), Call("run", config, **options))


def _made(value: Any) -> Any:
    return value() if isinstance(value, Call) else value


def _hydroscale() -> Any:
    """Imported late, so that cases can be listed and compared while the working tree is broken."""
    return importlib.import_module("hydroscale")
