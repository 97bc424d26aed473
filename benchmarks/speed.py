"""Time whole processes of hydroscale's IHU and OHU and of pyflwdir's IHU in one run.

The factors are 10, 100 and 300. Needs a Unix system and 8 GB of memory. Exits 1 if a goal is missed.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import DATA, HYDROSCALE, PEER, factor_options, print_table
from timing import measure, terrain

FACTORS = factor_options((10, 100, 300))
SPEED_GOALS = {("Iceland", "ihu"): 3, ("Terrain", "ihu"): 8, ("Iceland", "ohu"): 1, ("Terrain", "ohu"): 1}
MEMORY_GOAL = 1 / 3


def compare(flwdir: Path, options: list[object], work: Path) -> Iterator[tuple[str, float, float, float, float]]:
    """hydroscale runs before and after the peer, so that a machine whose speed drifts favours neither."""
    own = [*HYDROSCALE, flwdir, work / "own.zarr", *FACTORS, *options, "--overwrite", "--method"]
    before = {method: measure([*own, method]) for method in ("ihu", "ohu")}
    peer_seconds, peer_peak = measure([*PEER, flwdir, work / "peer.zarr", *FACTORS, *options])
    for method, first in before.items():
        seconds, peaks = zip(first, measure([*own, method]), measure([*own, method]), strict=True)
        yield method, statistics.median(seconds), peer_seconds, max(peaks), peer_peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terrain", type=Path, help="a folder in which to keep the 10-degree terrain between runs")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        list(compare(*terrain(work / "small", 1200), work))  # fills the compile caches of both sides
        jobs = {"Iceland": (DATA / "iceland" / "dir.tif", []), "Terrain": terrain(arguments.terrain or work, 12000)}
        for name, job in jobs.items():
            for method, seconds, peer_seconds, peak, peer_peak in compare(*job, work):
                speed, memory = peer_seconds / seconds, peak / peer_peak
                is_met = speed >= SPEED_GOALS[name, method] and memory <= MEMORY_GOAL
                times, peaks = f"{seconds:.1f} s / {peer_seconds:.0f} s", f"{peak:.2f} GB / {peer_peak:.1f} GB"
                rows.append(
                    [name, method, times, f"{speed:.1f}", peaks, f"{memory:.2f}", "met" if is_met else "missed"]
                )
    print_table(["Job", "Method", "Time, own / peer", "Times faster", "Peak, own / peer", "Share", "Goals"], rows)
    return int(any(row[-1] == "missed" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
