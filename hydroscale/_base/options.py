"""The options that every command which computes takes. None of them changes a result.

A new one is added here, to the flags in `_app/cli/options.py`, and where the engine uses it.
"""

import re
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from typing import TypedDict

from hydroscale._base.errors import InputError


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How to run a command.

    tile, workers, memory, scheduler
        The largest tile (pixels, or like "5deg"), the local threads, the memory for them all (like "4GB"),
        and the address of a Dask scheduler to use instead. The current Dask client is used if there is one.
    scratch
        The folder for the work in progress, which otherwise lies beside the output.
    dry_run
        Check the inputs and compute nothing. Return a table of the memory, disk and time that the run would take.
    progress, verbose
        Show a progress bar and say what was written, or print a line for each stage.
    dashboard, performance_report
        Where Dask's dashboard listens, like "0.0.0.0:8787", and an HTML file for its performance report.
    """

    tile: int | str | None = None
    workers: int | None = None
    memory: int | str | None = None
    scheduler: str | None = None
    scratch: str | PathLike[str] | None = None
    dry_run: bool = False
    progress: bool = False
    verbose: bool = False
    dashboard: str | None = None
    performance_report: str | PathLike[str] | None = None
    _is_command: bool = False  # the command line needs no result that is slow to make, and prints a dry run itself

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, Integral) or self.workers < 1):
            raise InputError(f"--workers must be a whole number from 1 up, not {self.workers!r}.")
        if self.dashboard and not re.fullmatch(r"[\w.-]*:\d{1,5}", self.dashboard):
            raise InputError(f"--dashboard is a host and a port, like 0.0.0.0:8787, but got {self.dashboard}.")


class RunKeywords(TypedDict, total=False):
    """The same options as keywords, for type checkers."""

    tile: int | str | None
    workers: int | None
    memory: int | str | None
    scheduler: str | None
    scratch: str | PathLike[str] | None
    dry_run: bool
    progress: bool
    verbose: bool
    dashboard: str | None
    performance_report: str | PathLike[str] | None
