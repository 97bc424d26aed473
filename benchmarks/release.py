"""Time the jobs of the other scripts at the last release and in the working tree, in turns, as whole processes.

Exits 1 if a job takes more time or memory than at the release, beyond the tolerance. All jobs at the full size need
7 GB of memory, 60 GB of disk and several hours.
"""

import compileall
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

from common import (
    COMMAND,
    FACTORS,
    HERE,
    LEVELS,
    PLANET,
    STAGES,
    STREAM_KM2,
    WARM_UP,
    factor_options,
    print_table,
    reference,
    terrain_parser,
)
from continent import continent
from terrain import terrain
from timing import Cost, measure

sys.path.append(str(HERE.parent))
from compatibility.releases import RELEASES, ROOT, build, environment, is_in_history

Job = Callable[[], list[object]]  # makes the inputs, and gives the arguments of `hydroscale`
TILE_COUNTS = {"one-tile": 1, "two-tiles": 2, "ten-tiles": 10}


class Inputs:
    """What the jobs read, made when it is first needed. The release writes the stores, so both sides read the same."""

    def __init__(self, folder: Path, size: int, released: Path) -> None:
        self.folder, self.size, self.released = folder, size, released

    def flwdir(self) -> Path:
        return terrain(self.folder, self.size)[0]

    def dem(self, divisor: int = 1) -> Path:
        return terrain(self.folder, self.size // divisor)[1]

    def tiles(self, count: int) -> Path:
        """The file, the pattern or the folder of so many tiles of the continent."""
        first = continent(self.folder, (count + 1) // 2, self.size)[0]
        return {1: first, 2: first.with_name("0?_elv.tif"), 10: first.parent}[count]

    def fine(self, count: int) -> Path:
        return self._store(f"fine-{count}", "derive", self.tiles(count), "--inland-volume", "inf")

    def levels(self, count: int) -> Path:
        return self._store(f"levels-{count}", "upscale", self.fine(count), *LEVELS)

    def hand(self) -> Path:
        return self._store("hand", "hand", self.dem(3), "--min-area", STREAM_KM2)

    def _store(self, name: str, *words: object) -> Path:
        path = self.folder / self.released.parent.name / "stores" / str(self.size) / f"{name}.zarr"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            measure([*COMMAND, *words, path], environment(self.released))
        return path


def jobs(inputs: Inputs, iceland: Path | None, out: Path) -> dict[str, Job]:
    """The jobs by the name of their script and their own. They write into the folder `out`."""
    store, found = out / "out.zarr", {}
    for method in ("ihu", "ohu"):
        how = [store, *factor_options(FACTORS), "--method", method]
        found[f"speed/terrain-{method}"] = lambda how=how: ["upscale", inputs.flwdir(), *how, "--elevtn", inputs.dem()]
        if iceland:
            found[f"speed/iceland-{method}"] = lambda how=how: ["upscale", iceland, *how]
    for name, divisor in (("small", 3), ("large", 1)):
        found[f"derive/{name}"] = lambda divisor=divisor: ["derive", inputs.dem(divisor), store]
        found[f"hand/{name}"] = lambda divisor=divisor: ["hand", inputs.dem(divisor), store, "--min-area", STREAM_KM2]
    for count, stages in STAGES.items():
        for suffix in ("csv", "parquet"):
            how = [out / f"out.{suffix}", "--stages", stages]
            found[f"hand/rating-{count}-{suffix}"] = lambda how=how: ["rating", inputs.hand(), *how]
    found["scale/planet"] = lambda: ["upscale", iceland or inputs.flwdir(), store, *LEVELS[:4], *PLANET]
    for name, count in TILE_COUNTS.items():
        found |= {f"scale/{name}-{job}": words for job, words in continent_jobs(inputs, count, out).items()}
    return dict(sorted(found.items()))


def continent_jobs(inputs: Inputs, count: int, out: Path) -> dict[str, Job]:
    """The jobs on so many tiles of the continent."""
    found: dict[str, Job] = {
        "derive": lambda: ["derive", inputs.tiles(count), out / "out.zarr", "--inland-volume", "inf"],
        "upscale": lambda: ["upscale", inputs.fine(count), out / "out.zarr", *LEVELS],
        "export": lambda: ["export", inputs.levels(count), out / "model", "--to", "wflow", "--level", "30s"],
        "evaluate": lambda: ["evaluate", inputs.levels(count)],
    }
    if count < max(TILE_COUNTS.values()):
        found["derive-one-worker"] = lambda: [*found["derive"](), "--workers", 1]
        found["upscale-one-worker"] = lambda: [*found["upscale"](), "--workers", 1]
    return found


def take_turns(job: Job, trees: tuple[Path, Path], rounds: int, out: Path) -> tuple[list[Cost], list[Cost]]:
    """The costs of a job in each tree. They go first in turn, so that neither always finds the inputs in memory."""
    words, costs = job(), ([], [])
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            out.mkdir()
            costs[side].append(measure([*COMMAND, *words], environment(trees[side])))
            shutil.rmtree(out)
    return costs


def summary(old: list[Cost], new: list[Cost], tolerance: float) -> list[object]:
    """A row of the table: the medians of both sides and their ratios, and the verdict."""
    before, after = (Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in (old, new))
    time, memory = after.seconds / before.seconds, after.peak / before.peak
    ratios = [own.seconds / other.seconds for own, other in zip(new, old, strict=True)]
    worse = [word for word, ratio in (("slower", time), ("larger", memory)) if ratio > 1 + tolerance]
    return [
        f"{after.seconds:.1f} s / {before.seconds:.1f} s",
        f"{time:.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
        f"{after.processor / before.processor:.2f}",
        f"{after.peak:.2f} GB / {before.peak:.2f} GB",
        f"{memory:.2f}",
        ", ".join(worse) or "met",
    ]


def main() -> int:
    parser = terrain_parser(__doc__)
    parser.add_argument(
        "patterns", nargs="*", help="run the jobs whose names hold one of these, like 'scale/one*export'"
    )
    parser.add_argument("--rounds", type=int, default=3, help="how often each side runs each job")
    parser.add_argument("--tolerance", type=float, default=0.05, help="the excess that counts as noise")
    parser.add_argument("--tree", type=Path, default=ROOT, help="another working tree than the one that holds this")
    parser.add_argument("--list", action="store_true", help="only name the jobs")
    arguments, release, iceland, rows = parser.parse_args(), RELEASES[-1], reference("iceland/dir.tif"), []
    if not is_in_history(release):
        parser.error(f"Git history lacks the commit {release.commit}. Try `git fetch --unshallow`.")
    with tempfile.TemporaryDirectory() as spare:
        folder, out = (arguments.terrains or Path(spare)).resolve(), Path(spare, "out")
        trees = build(release, folder), arguments.tree.resolve()
        sizes = min(WARM_UP, arguments.size), arguments.size
        small, full = (jobs(Inputs(folder, size, trees[0]), iceland, out) for size in sizes)
        names = [name for name in full if any(fnmatchcase(name, f"*{part}*") for part in arguments.patterns or "*")]
        if not names:
            parser.error("No job has such a name. --list names them.")
        if arguments.list:
            print(*names, sep="\n")
            return 0
        for tree in trees:
            if not compileall.compile_dir(tree / "hydroscale", quiet=1) or not (tree / "hydroscale").is_dir():
                parser.error(f"{tree} holds no hydroscale that compiles.")
        for name in names:
            take_turns(small[name], trees, 1, out)  # fills the compile caches
            rows.append([name, *summary(*take_turns(full[name], trees, arguments.rounds, out), arguments.tolerance)])
            print(*rows[-1], sep="; ", file=sys.stderr, flush=True)
    times = [f"Time, now / at {release.commit}", "Ratio (by round)", "Ratio of processor time"]
    print_table(["Job", *times, "Peak memory", "Ratio", "Goal"], rows)
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
