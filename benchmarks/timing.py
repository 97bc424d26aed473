"""Time whole processes, on a Unix system."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from common import TOOLS, print_table

import hydroscale

STOPWATCH = [sys.executable, str(Path(__file__).with_name("stopwatch.py"))]


def measure(command: list[object]) -> tuple[float, float]:
    """Seconds and peak GB."""
    os.sync()  # or this run would wait for the disk to take what the last one wrote
    run = subprocess.run([*STOPWATCH, *map(str, command)], capture_output=True, text=True, check=False)
    if run.returncode:
        sys.exit(f"{command} failed:\n{run.stderr}")
    seconds, peak = map(float, run.stdout.split())
    return seconds, peak


def terrain(folder: Path, size: int) -> tuple[Path, list[object]]:
    if not (folder / "dir.tif").exists():
        subprocess.run([sys.executable, TOOLS / "make_terrain.py", folder, str(size)], check=True)
    return folder / "dir.tif", ["--elevtn", folder / "elv.tif"]


def made_dem(terrains: Path, size: int) -> Path:
    return terrain(terrains / str(size), size)[0].with_name("elv.tif")


def compile_modules() -> None:
    """As pip does for the peers."""
    compileall.compile_dir(hydroscale.__path__[0], quiet=1)


def take_turns(jobs: dict[str, list[object]], rounds: int, out: Path | None = None) -> dict[str, tuple[float, float]]:
    """The median seconds and peak GB of each job. In turns, a machine whose speed drifts favours none."""
    compile_modules()
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
    for name in list(jobs) * rounds:
        results[name].append(measure(jobs[name]))
        if out:
            shutil.rmtree(out, ignore_errors=True)
    return {
        name: (statistics.median(run[0] for run in runs), max(run[1] for run in runs)) for name, runs in results.items()
    }


def print_ratios(results: dict[str, tuple[float, float]]) -> dict[str, float]:
    """Returns each time over the first."""
    first = next(iter(results.values()))[0]
    ratios = {name: seconds / first for name, (seconds, _) in results.items()}
    rows = [
        [name, f"{seconds:.1f} s", f"{ratios[name]:.2f}", f"{peak:.2f} GB"] for name, (seconds, peak) in results.items()
    ]
    print_table(["Job", "Time", "Over the first", "Peak memory"], rows)
    return ratios
