"""Time whole processes, on a Unix system."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from common import print_table

STOPWATCH = [sys.executable, str(Path(__file__).with_name("stopwatch.py"))]


class Cost(NamedTuple):
    """What a process took."""

    seconds: float
    peak: float  # GB
    processor: float  # seconds on all cores, which other work on the machine changes less


def measure(command: list[object], environment: dict[str, str] | None = None) -> Cost:
    """Run a command, and end the benchmark if it fails."""
    os.sync()  # or this run would wait for the disk to take what the last one wrote
    run = subprocess.run([*STOPWATCH, *map(str, command)], capture_output=True, text=True, env=environment, check=False)
    if run.returncode:
        sys.exit(f"{command} failed:\n{run.stderr}")
    return Cost(*map(float, run.stdout.split()))


def compile_modules() -> None:
    """Compile hydroscale's modules to bytecode, as pip does for the peers."""
    compileall.compile_dir(Path(find_spec("hydroscale").origin).parent, quiet=1)


def take_turns(jobs: dict[str, list[object]], rounds: int, out: Path | None = None) -> dict[str, tuple[float, float]]:
    """The median seconds and peak GB of each job. In turns, a machine whose speed drifts favours none."""
    compile_modules()
    results: dict[str, list[Cost]] = {name: [] for name in jobs}
    for name in list(jobs) * rounds:
        results[name].append(measure(jobs[name]))
        if out:
            shutil.rmtree(out, ignore_errors=True)
    return {
        name: (statistics.median(run.seconds for run in runs), max(run.peak for run in runs))
        for name, runs in results.items()
    }


def print_ratios(results: dict[str, tuple[float, float]]) -> dict[str, float]:
    """Print the results as a table, and return each time over the first."""
    first = next(iter(results.values()))[0]
    ratios = {name: seconds / first for name, (seconds, _) in results.items()}
    rows = [
        [name, f"{seconds:.1f} s", f"{ratios[name]:.2f}", f"{peak:.2f} GB"] for name, (seconds, peak) in results.items()
    ]
    print_table(["Job", "Time", "Over the first", "Peak memory"], rows)
    return ratios
