"""Tell the user what a run is doing: in one bar, or with `verbose` in a line for each stage."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from tqdm import tqdm

from hydroscale._base import RunOptions

COMPILING = "Compiling kernels for this machine, which takes up to a minute. Later runs reuse them."
BAR = "{desc:<24}{percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
STYLE: dict[str, Any] = {"bar_format": BAR, "desc": "starting", "leave": False, "smoothing": 0, "miniters": 0}


class Bar(tqdm):
    monitor_interval = 0  # tqdm would start a thread of its own


def say(options: RunOptions, text: str) -> None:
    """Print a line above the bar, unless the run is to be quiet."""
    if options.progress or options.verbose:
        Bar.write(text, file=sys.stderr, nolock=True)


def detail(options: RunOptions, text: str) -> None:
    if options.verbose:
        say(options, text)


@contextmanager
def showing_progress(options: RunOptions, seconds: float) -> Iterator[Bar]:
    """Show a bar that counts estimated seconds. The time left follows from how fast those have passed."""
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    is_hidden = options.verbose or not (options.progress and is_watched)
    columns, lines = shutil.get_terminal_size()  # tqdm would hide in a terminal that states no size
    bar = Bar(total=seconds, disable=is_hidden, file=sys.stderr, ncols=columns - 1, nrows=lines, **STYLE)
    with bar, event.install_listener("numba:compile", _FirstCompile(options)):
        yield bar


class _FirstCompile(event.Listener):
    """Says once that kernels are being compiled. numba reports a compilation only if its cache lacks the kernel."""

    has_said = False

    def __init__(self, options: RunOptions) -> None:
        self._options = options

    def on_start(self, _: object) -> None:
        if not _FirstCompile.has_said and (self._options.progress or self._options.verbose):
            _FirstCompile.has_said = True
            say(self._options, COMPILING)

    def on_end(self, _: object) -> None:
        pass
