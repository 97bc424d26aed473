"""Tell the user what a run is doing, and keep the time of each stage."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from hydroscale._io.files import write_whole

COMPILING = "Compiling kernels for this machine, which takes up to a minute. Later runs reuse them."


class Reporter:
    def __init__(self, is_shown: bool, timings: Path | None = None) -> None:
        """The times add to those that an interrupted run left in `timings`."""
        self._timings = timings
        self._seconds = json.loads(timings.read_bytes()) if timings and timings.exists() else {}
        self._console = Console(
            stderr=True, quiet=not is_shown, markup=False, emoji=False, highlight=False, soft_wrap=True
        )

    def say(self, text: str) -> None:
        self._console.print(text)

    def telling_of_compiling(self) -> AbstractContextManager[object]:
        return event.install_listener("numba:compile", _FirstCompile(self.say))

    @contextmanager
    def stage(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        """Show a bar that the function given advances, and leave a line when the stage is done."""
        start = time.monotonic()
        columns = TextColumn(f"{name:<20}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        is_live = self._console.is_terminal and not self._console.quiet
        bar = Progress(*columns, console=self._console, transient=True)
        task = bar.add_task(name, total=total)
        if is_live:
            bar.start()
        try:
            yield lambda: bar.advance(task)
        finally:
            if is_live:
                bar.stop()
        seconds = time.monotonic() - start
        self._seconds[name] = round(self._seconds.get(name, 0) + seconds, 3)
        if self._timings:
            self._timings.unlink(missing_ok=True)  # to replace a file, ext4 would wait for the disk
            write_whole(self._timings, json.dumps(self._seconds, indent=2).encode())
        self.say(f"{name:<20}{total:>7} {'task ' if total == 1 else 'tasks'}{seconds:>8.1f} s")


class _FirstCompile(event.Listener):
    """numba reports a compilation only if its cache lacks the kernel."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._has_said = say, False

    def on_start(self, _: object) -> None:
        if not self._has_said:
            self._has_said = True
            self._say(COMPILING)

    def on_end(self, _: object) -> None:
        pass
