"""Score hydroscale's methods and pyflwdir's IHU on a made terrain, and on the reference data if that is there.

Exits 1 if one of ours has a fault.
"""

import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pyflwdir
import rioxarray
from common import HYDROSCALE, PEER, factor_options, print_table, reference, terrain_parser
from fine_grid import FineGrid
from score import score_store
from terrain import terrain

import hydroscale

TERRAIN_FACTORS = 10, 30, 100
# The directions of Eno and SRTM are made by other tools.
REFERENCES = {
    "rhine": ("dir.tif", (5, 10, 20)),
    "iceland": ("dir.tif", (10, 30, 100)),
    "beira": ("dir.tif", (5, 10, 20)),
    "new_hope": ("fdr.tif", (5, 10, 20)),
    "eno": ("p.tif", (5, 9, 25)),
    "srtm": ("N44W072.hgt", (5, 9, 25)),
}
BY_CASE = ["erroneous", "area_error_over_1pct", "short_reaches", "small_catchments"]
SUMMED = [*BY_CASE, "large_catchments", "mean_area_error", "cells", "land_unassigned"]
SUMMED += ["basins_resolved", "basins_within_5pct", "drains_in_own_cell"]
WORST_ERRORS = ["largest_area_error", "area_to_wrong_basin"]  # km2
# Hard cases for the worst errors, which count in no other table.
MORE_FACTORS = {"rhine": (7,), "iceland": (60,)}
Scores = dict[str, dict[str, dict[str, Any]]]  # by method, level and figure


def as_esri(grid: str, source: Path, folder: Path) -> Path:
    """The directions of a reference grid, in the codes that the scorer and the peer read."""
    path = folder / f"{grid}.tif"
    if grid == "eno":
        hydroscale.open_flwdir(source, codes="taudem").rio.to_raster(path)
    elif grid == "srtm":
        dem = rioxarray.open_rasterio(source)[0]
        dem.copy(data=pyflwdir.from_dem(dem.values.astype("f4")).to_array()).rio.write_nodata(247).rio.to_raster(path)
    else:
        return source
    return path


def score(flwdir: Path, factors: tuple[int, ...], methods: list[str], effort: str) -> Scores:
    """Upscale a grid by each method and by the peer, and score them all."""
    levels = factor_options(factors)
    with tempfile.TemporaryDirectory() as work:
        for method in methods:
            options = ["--method", method, "--effort", effort, "--codes", "esri", "--no-progress"]
            subprocess.run([*HYDROSCALE, flwdir, method, *levels, *options], cwd=work, check=True)
        subprocess.run([*PEER, flwdir, "peer", *levels], cwd=work, check=True)
        fine = FineGrid(flwdir)
        return {side: score_store(Path(work, side), fine) for side in (*methods, "peer")}


def ratio(scores: list[Scores], method: str, figure: str) -> str:
    own, peer = (sum(level[figure] for grid in scores for level in grid[side].values()) for side in (method, "peer"))
    return f"{own / peer:.2f}" if peer else "-"


def pairs_by_case(method: str, scores: dict[str, Scores], figures: list[str]) -> dict[str, list[tuple[float, float]]]:
    """Some figures of a method, each with the peer's, for each grid and level."""
    return {
        f"{grid} {level}": [(sides[method][level][figure], sides["peer"][level][figure]) for figure in figures]
        for grid, sides in scores.items()
        for level in sorted(sides[method], key=lambda name: int(name[1:]))
    }


def print_worst_errors(method: str, scores: dict[str, Scores]) -> None:
    """Print a method's worst errors beside the peer's. A case in which neither side has an error has no ratio."""
    cases = pairs_by_case(method, scores, WORST_ERRORS)
    rows = [[case, *(f"{own:.2f} / {peer:.2f}" for own, peer in pairs)] for case, pairs in cases.items()]
    ratios = [
        [own / peer if peer else math.inf for own, peer in column if own or peer]
        for column in zip(*cases.values(), strict=True)
    ]
    for title, summary in (("Worst ratio", max), ("Median ratio", statistics.median)):
        rows.append([title, *(f"{summary(column):.2f}" if column else "-" for column in ratios)])
    print_table(["Case", *(f"{figure} (km2)" for figure in WORST_ERRORS)], rows)


def without_more_factors(grid: str, sides: Scores) -> Scores:
    more = {f"x{factor}" for factor in MORE_FACTORS.get(grid, ())}
    return {side: {name: levels[name] for name in levels if name not in more} for side, levels in sides.items()}


def print_method(method: str, all_scores: dict[str, Scores]) -> None:
    """Print a method's figures beside the peer's: by level, summed for each grid, and then the worst errors."""
    print(f"\n{method} / pyflwdir's IHU\n")
    scores = {grid: without_more_factors(grid, sides) for grid, sides in all_scores.items()}
    cases = pairs_by_case(method, scores, BY_CASE)
    rows = [[case, *(f"{own} / {peer}" for own, peer in pairs)] for case, pairs in cases.items()]
    print_table(["Case", *BY_CASE], rows)
    print()
    sets = {grid: [sides] for grid, sides in scores.items()}
    if {"rhine", "iceland"} <= scores.keys():
        sets["rhine + iceland"] = [scores["rhine"], scores["iceland"]]
    rows = [[figure, *(ratio(grids, method, figure) for grids in sets.values())] for figure in SUMMED]
    print_table(["Ratio of the sums over all levels", *sets], rows)
    print()
    print_worst_errors(method, all_scores)


def main() -> int:
    parser = terrain_parser(__doc__, size=2400)
    parser.add_argument("methods", nargs="*", default=["ohu", "ihu", "eam", "dmm", "drt", "flow"])
    parser.add_argument("--effort", default="1")
    parser.add_argument("--grid", action="append", choices=["terrain", *REFERENCES], help="only this; repeat for more")
    arguments, scores = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        for grid in arguments.grid or ["terrain", *REFERENCES]:
            if grid == "terrain":
                case = terrain(arguments.terrains or Path(folder), arguments.size)[0].resolve(), TERRAIN_FACTORS
            elif source := reference(f"{grid}/{REFERENCES[grid][0]}"):
                case = as_esri(grid, source, Path(folder)), REFERENCES[grid][1] + MORE_FACTORS.get(grid, ())
            else:
                continue
            scores[grid] = score(*case, arguments.methods, arguments.effort)
    # The peer's are not counted: it measures on a sphere, so all its areas are a little off.
    faults = [
        (grid, method, level, figures["faults"])
        for grid, sides in scores.items()
        for method in arguments.methods
        for level, figures in sides[method].items()
        if figures["faults"]
    ]
    for method in arguments.methods:
        if all(method != faulty for _, faulty, *_ in faults):
            print_method(method, scores)
    print("\nFaults:", faults or "none")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
