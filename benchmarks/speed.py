"""Time whole processes of hydroscale's IHU and OHU, of pyflwdir's IHU and of the floor, in one run.

The factors are 10, 100 and 300. Needs a Unix system and 8 GB of memory. Exits 1 if a goal is missed.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from common import FACTORS, HYDROSCALE, PEER, WARM_UP, factor_options, print_table, reference, terrain_parser
from terrain import terrain
from timing import compile_modules, measure

FLOOR = [sys.executable, Path(__file__).with_name("floor.py")]
SPEED_GOALS = {("Iceland", "ihu"): 5, ("Terrain", "ihu"): 15, ("Iceland", "ohu"): 2, ("Terrain", "ohu"): 2}
MEMORY_GOAL = 1 / 3
# By a word in the names of their stages.
PARTS = {"Accumulate": "survey", "Exit graph": "trace", "Method": "blocks", "Rivers": "measure", "Elevation": "sample"}


class Run(NamedTuple):
    seconds: float
    peak: float
    stages: dict[str, float]

    def parts(self) -> list[float]:
        """The seconds of each part, then of the other stages, and then of all that is in none."""
        named = [sum(time for stage, time in self.stages.items() if word in stage) for word in PARTS.values()]
        return [*named, sum(self.stages.values()) - sum(named), self.seconds - sum(self.stages.values())]


def compare(flwdir: Path, options: list[object], work: Path) -> dict[str, Run]:
    """Time each side: ours five times around the peer's one, so that a machine whose speed drifts favours neither."""

    def run(name: str) -> Run:
        if name == "floor":
            return Run(*measure([*FLOOR, flwdir, *options[1:]])[:2], {})
        shutil.rmtree(work / "own", ignore_errors=True)
        figures = measure([*HYDROSCALE, flwdir, work / "own", *factor_options(FACTORS), *options, "--method", name])
        return Run(*figures[:2], json.loads((work / "own" / ".timings.json").read_text()))

    names = "ihu", "ohu", "floor"
    turns = [list(map(run, names)) for _ in range(2)]
    peer = Run(*measure([*PEER, flwdir, work / "peer.zarr", *factor_options(FACTORS), *options])[:2], {})
    turns += [list(map(run, names)) for _ in range(3)]
    runs = dict(zip(names, zip(*turns, strict=True), strict=True))
    medians = {name: sorted(own)[2]._replace(peak=max(run.peak for run in own)) for name, own in runs.items()}
    return medians | {"peer": peer}


def terrain_job(terrains: Path, size: int) -> tuple[Path, list[object]]:
    flwdir, dem = terrain(terrains, size)
    return flwdir, ["--elevtn", dem]


def main() -> int:
    arguments, rows, parts = terrain_parser(__doc__).parse_args(), [], []
    compile_modules()
    with tempfile.TemporaryDirectory() as folder:
        work, terrains = Path(folder), arguments.terrains or Path(folder)
        compare(*terrain_job(terrains, min(WARM_UP, arguments.size)), work)  # fills the compile caches of both sides
        jobs = {"Iceland": (iceland, [])} if (iceland := reference("iceland/dir.tif")) else {}
        jobs["Terrain"] = terrain_job(terrains, arguments.size)
        for name, job in jobs.items():
            runs = compare(*job, work)
            for method, (own, peer) in {method: (runs[method], runs["peer"]) for method in ("ihu", "ohu")}.items():
                speed, memory = peer.seconds / own.seconds, own.peak / peer.peak
                is_met = speed >= SPEED_GOALS[name, method] and memory <= MEMORY_GOAL
                times, peaks = f"{own.seconds:.1f} s / {peer.seconds:.0f} s", f"{own.peak:.2f} GB / {peer.peak:.1f} GB"
                rows.append(
                    [name, method, times, f"{speed:.1f}", peaks, f"{memory:.2f}", "met" if is_met else "missed"]
                )
                parts.append([name, method, *(f"{time:.1f}" for time in (runs["floor"].seconds, *own.parts()))])
    print_table(["Job", "Method", "Time, own / peer", "Times faster", "Peak, own / peer", "Share", "Goals"], rows)
    print_table(["Job", "Method", "Floor", *PARTS, "Basins and writing", "Start and end"], parts)
    return int(any(row[-1] == "missed" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
