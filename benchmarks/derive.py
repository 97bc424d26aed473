"""Time whole processes of `hydroscale derive` and of four other tools in one run, and score it on real DEMs.

The peers only fill, find directions and accumulate, and write nothing. They need
`pip install whitebox-workflows topotoolbox` and `pip install --pre py-richdem`, and are left out without.
Exits 1 if a goal is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyflwdir
import rioxarray
from common import COMMAND, DEM_PEER, WARM_UP, installed, print_table, reference, terrain_parser
from scipy import ndimage
from terrain import terrain
from timing import print_ratios, take_turns

import hydroscale

ROUNDS, PEERS, LARGE = 5, ["whitebox", "topotoolbox", "richdem", "pyflwdir"], "hydroscale, nine times the pixels"
LARGE_RATIO, LARGE_GB = 11, 2
STREAM_PIXELS, STREAM_SHARE = 600, 0.935
WIDTH_CLASSES = [(0, 200), (200, 500), (500, 1000), (1000, np.inf)]


def compare_speed(terrains: Path, size: int, out: Path) -> bool:
    tiny, small, large = (terrain(terrains, edge)[1] for edge in (min(WARM_UP, size), size // 3, size))
    peers = installed(PEERS)

    def commands(dem: Path) -> dict[str, list[object]]:
        return {"hydroscale": [*COMMAND, "derive", dem, out]} | {name: [*DEM_PEER, name, dem] for name in peers}

    take_turns(commands(tiny), 1, out)  # fills the compile caches
    results = take_turns(commands(small) | {LARGE: commands(large)["hydroscale"]}, ROUNDS, out)
    ratios = print_ratios(results)
    is_ahead = "whitebox" not in peers or ratios["whitebox"] >= 1
    return is_ahead and ratios[LARGE] <= LARGE_RATIO and results[LARGE][1] < LARGE_GB


def compare_changes(path: Path) -> bool:
    dem = rioxarray.open_rasterio(path).values[0].astype("f4")
    adjusted = hydroscale.derive(path).elevtn.values, pyflwdir.from_dem(dem).dem_adjust(dem)
    own, peer = (np.abs(heights - dem).sum(dtype=float) for heights in adjusted)
    print(f"\nSRTM, summed change of elevation: {own:,.0f} m, and by pyflwdir's dem_adjust {peer:,.0f} m")
    return own <= peer


def compare_beira(folder: Path) -> bool:
    widths = rioxarray.open_rasterio(folder / "wth.tif")[0]
    fine = hydroscale.derive(folder / "elv.tif", permanent_water=widths != 0)
    merit = hydroscale.accumulate(folder / "dir.tif").upgrid.values > STREAM_PIXELS
    share = ndimage.binary_dilation(fine.upgrid.values > STREAM_PIXELS, np.ones((3, 3)))[merit].mean()
    print(f"\nBeira, MERIT Hydro's stream pixels within one pixel of ours: {share:.1%}\n")
    is_on_both = (fine.rivwth.values > 0) & (widths.values > 0)
    own, published, rows = fine.rivwth.values[is_on_both], widths.values[is_on_both], []
    for low, high in WIDTH_CLASSES:
        chosen = (published >= low) & (published < high)
        excess, ratio = np.median((own - published)[chosen]), np.median((own / published)[chosen])
        rows.append([f"{low} to {high} m", chosen.sum(), f"{excess:+.0f} m", f"{ratio:.2f}"])
    print_table(["MERIT Hydro's width", "Pixels on both centre lines", "Median difference", "Median ratio"], rows)
    return share > STREAM_SHARE


def main() -> int:
    arguments = terrain_parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        is_met = compare_speed(arguments.terrains or Path(folder), arguments.size, Path(folder, "fine.zarr"))
    for name, compare in (("srtm/N44W072.hgt", compare_changes), ("beira", compare_beira)):
        if path := reference(name):
            is_met &= compare(path)
    print("\nGoals:", "met" if is_met else "missed")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
