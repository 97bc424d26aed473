"""How time, memory and disk grow: with the box, with the land and with the workers.

Needs a Unix system, 6 GB of memory, 60 GB of disk and an hour. Exits 1 if a goal is missed.
"""

import json
import shlex
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from common import COMMAND, HYDROSCALE, LEVELS, PLANET, WARM_UP, print_table, reference, terrain_parser
from continent import continent
from terrain import terrain
from timing import measure, take_turns

Row = tuple[str, float, str, bool]  # what is measured, its figure, the goal and whether that is met


class Run(NamedTuple):
    seconds: float
    peak: float  # GB
    disk: float  # GB at most
    serial: float  # seconds in the stages that are one task


def measured(command: list[object], out: Path) -> Run:
    def watch() -> None:
        while not is_over.wait(0.2):
            free.append(shutil.disk_usage(out.parent).free)

    free, is_over = [shutil.disk_usage(out.parent).free], threading.Event()
    threading.Thread(target=watch, daemon=True).start()
    seconds, peak, _ = measure(command)
    is_over.set()
    stages = json.loads((out / ".timings.json").read_text())
    serial = sum(time for name, time in stages.items() if name.startswith(("stitch", "choose", "order")))
    size = sum(path.stat().st_size for path in out.rglob("*")) / 1e9
    run = Run(seconds, peak, (free[0] - min(free)) / 1e9, serial)
    print(f"{out.name}: {seconds:.1f} s, {serial:.1f} s of it serial, {peak:.2f} GB of memory, ", end="")
    print(f"{run.disk:.2f} GB of disk, {size:.2f} GB kept\n  {stages}", flush=True)
    return run


def empty_planet(work: Path, terrains: Path, size: int) -> list[Row]:
    iceland = reference("iceland/dir.tif")
    land, flwdir = ("Iceland", iceland) if iceland else ("The terrain", terrain(terrains, size)[0])
    boxes = {"alone": (), "planet": PLANET}
    jobs = {name: [*HYDROSCALE, flwdir, work / name, *LEVELS[:4], *box, "--overwrite"] for name, box in boxes.items()}
    (alone, _), (seconds, peak) = take_turns(jobs, 3).values()
    differing = 0
    for level in ("30s", "5min"):
        island, planet = (xr.open_zarr(work / name, group=level).flwdir for name in boxes)
        differing += int((planet.sel(x=island.x, y=island.y, method="nearest").to_numpy() != island).sum())
    return [
        (f"{land} in the planet's box: time over {alone:.1f} s alone", seconds / alone, "3", seconds <= 3 * alone),
        ("Its peak memory in GB", peak, "3", peak < 3),
        ("Its directions that differ", differing, "0", not differing),
    ]


def ten_tiles(work: Path, terrains: Path, size: int) -> list[Row]:
    tiles, runs, rows = continent(terrains, 5, size), {}, []
    for count, dem in ((1, tiles[0]), (10, tiles[0].parent)):
        fine, coarse = work / f"derive {count}", work / f"upscale {count}"
        runs["derive", count] = measured([*COMMAND, "derive", dem, fine, "--inland-volume", "inf"], fine)
        runs["upscale", count] = measured([*HYDROSCALE, fine, coarse, *LEVELS], coarse)
        shutil.rmtree(fine)
    for command in ("derive", "upscale"):
        one, ten = runs[command, 1], runs[command, 10]
        time, memory = ten.seconds / one.seconds / 10, ten.peak / one.peak
        rows.append((f"{command}: time for a pixel of {10 * size**2:,}, over one tile's", time, "1.25", time <= 1.25))
        rows.append((f"{command}: peak memory over one tile's", memory, "1.5", memory <= 1.5))
    largest = float(np.nanmax(xr.open_zarr(work / "upscale 10", group="15min").uparea)) / 1e6
    return [*rows, ("The largest basin, in millions of km2", largest, "6, the Amazon", largest >= 6)]


def two_workers(work: Path, terrains: Path, size: int) -> list[Row]:
    flwdir, dem = terrain(terrains, size)
    return [
        speed_up("upscale, one tile", [*HYDROSCALE, "--elevtn", dem, *LEVELS, flwdir], work / "out", 5),
        speed_up("derive, one tile", [*COMMAND, "derive", dem], work / "out", 5),
    ]


def two_workers_on_more(work: Path, terrains: Path, size: int) -> list[Row]:
    derive = [*COMMAND, "derive", "--inland-volume", "inf", continent(terrains, 1, size)[0].with_name("0?_elv.tif")]
    measure([*derive, work / "two"])
    return [
        speed_up("upscale, two tiles", [*HYDROSCALE, *LEVELS, work / "two"], work / "out", 3),
        speed_up("derive, two tiles", derive, work / "out", 3),
    ]


def speed_up(name: str, command: list[object], out: Path, turns: int) -> Row:
    """Two separate runs at once show what the second core of this machine is worth."""

    def run(store: str, workers: int) -> list[str]:
        return list(map(str, [*command, out / store, "--workers", workers]))

    both = ["sh", "-c", f"{shlex.join(run('first', 1))} & {shlex.join(run('second', 1))} && wait $!"]
    jobs = {"one": run("first", 1), "two": run("first", 2), "both": both}
    one, two, pair = (seconds for seconds, _ in take_turns(jobs, turns, out).values())
    figure = f"{name}: one worker's {one:.1f} s over the time of two (separate runs gain {2 * one / pair:.2f})"
    return figure, one / two, "1.7", one / two >= 1.7


def main() -> int:
    parts = {"box": empty_planet, "land": ten_tiles, "workers": two_workers, "more": two_workers_on_more}
    parser = terrain_parser(__doc__)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work, terrains = Path(folder), arguments.terrains or Path(folder)
        dem = terrain(terrains, min(WARM_UP, arguments.size))[1]
        measure([*COMMAND, "derive", dem, work / "fine"])  # these two fill the compile cache
        measure([*HYDROSCALE, work / "fine", work / "coarse", *LEVELS])
        chosen = [parts[arguments.only]] if arguments.only else parts.values()
        rows = [row for part in chosen for row in part(work, terrains, arguments.size)]
    table = [[name, f"{figure:.3g}", goal, "met" if is_met else "missed"] for name, figure, goal, is_met in rows]
    print_table(["Figure", "Value", "Goal", ""], table)
    return int(not all(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
