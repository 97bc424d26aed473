"""Score hydroscale's methods and pyflwdir's IHU on the reference data. Exits 1 if one of ours has a fault."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pyflwdir
import rioxarray
from common import DATA, HYDROSCALE, PEER, TOOLS, factor_options, print_table

import hydroscale

CASES = {
    "rhine/dir.tif": (5, 10, 20),
    "iceland/dir.tif": (10, 30, 100),
    "beira/dir.tif": (5, 10, 20),
    "new_hope/fdr.tif": (5, 10, 20),
}
BY_CASE = ["erroneous", "area_error_over_1pct", "short_reaches", "small_catchments"]
SUMMED = [*BY_CASE, "large_catchments", "mean_area_error", "cells", "land_unassigned"]
SUMMED += ["basins_resolved", "basins_within_5pct", "drains_in_own_cell"]
Scores = dict[str, dict[str, dict[str, Any]]]  # by method, level and figure


def untuned_grids(folder: Path) -> list[Path]:
    """Directions from other tools, on which no method was tuned."""
    eno, srtm = paths = [folder / name / "dir.tif" for name in ("eno", "srtm")]
    for path in paths:
        path.parent.mkdir()
    hydroscale.open_flwdir(DATA / "eno" / "p.tif", codes="taudem").rio.to_raster(eno)
    dem = rioxarray.open_rasterio(DATA / "srtm" / "N44W072.hgt")[0]
    dem.copy(data=pyflwdir.from_dem(dem.values.astype("f4")).to_array()).rio.write_nodata(247).rio.to_raster(srtm)
    return paths


def score(flwdir: Path, factors: tuple[int, ...], methods: list[str], effort: str) -> Scores:
    levels = factor_options(factors)
    with tempfile.TemporaryDirectory() as work:
        for method in methods:
            options = ["--method", method, "--effort", effort, "--no-progress"]
            subprocess.run([*HYDROSCALE, flwdir, method, *levels, *options], cwd=work, check=True)
        subprocess.run([*PEER, flwdir, "peer", *levels], cwd=work, check=True)
        # The scorer exits 1 in any case, as the peer measures on a sphere.
        scorer = [sys.executable, TOOLS / "score.py", flwdir, *methods, "peer", "--json"]
        return json.loads(subprocess.run(scorer, cwd=work, stdout=subprocess.PIPE, check=False).stdout)


def ratio(scores: list[Scores], method: str, figure: str) -> str:
    own, peer = (sum(level[figure] for grid in scores for level in grid[side].values()) for side in (method, "peer"))
    return f"{own / peer:.2f}" if peer else "-"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["ohu", "ihu", "eam", "dmm", "drt", "flow"])
    parser.add_argument("--effort", default="1")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cases = {DATA / name: factors for name, factors in CASES.items()}
        # At factor 4 one step is exactly a quarter of a cell, and the scorer's rounding decides whether it is short.
        cases |= dict.fromkeys(untuned_grids(Path(folder)), (5, 9, 25))
        scores = {path: score(path, factors, arguments.methods, arguments.effort) for path, factors in cases.items()}
    sets = {path.parent.name: [path] for path in cases} | {"rhine + iceland": list(cases)[:2]}
    for method in arguments.methods:
        print(f"\n{method} / pyflwdir's IHU\n")
        rows = [
            [
                f"{path.parent.name} x{factor}",
                *(
                    f"{scores[path][method][f'x{factor}'][figure]} / {scores[path]['peer'][f'x{factor}'][figure]}"
                    for figure in BY_CASE
                ),
            ]
            for path, factors in cases.items()
            for factor in factors
        ]
        print_table(["Case", *BY_CASE], rows)
        print()
        rows = [
            [figure, *(ratio([scores[path] for path in paths], method, figure) for paths in sets.values())]
            for figure in SUMMED
        ]
        print_table(["Ratio of the sums over all levels", *sets], rows)
    faults = [
        (str(path), method, name, level["faults"])
        for path in cases
        for method in arguments.methods
        for name, level in scores[path][method].items()
        if level["faults"]
    ]
    print("\nFaults:", faults or "none")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
