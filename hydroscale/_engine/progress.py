"""Tell the user what a run is doing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


class Reporter:
    def __init__(self, is_shown: bool) -> None:
        self._console = Console(
            stderr=True, quiet=not is_shown, markup=False, emoji=False, highlight=False, soft_wrap=True
        )

    def say(self, text: str) -> None:
        self._console.print(text)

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
        self.say(f"{name:<20}{total:>7} {'task ' if total == 1 else 'tasks'}{time.monotonic() - start:>8.1f} s")
