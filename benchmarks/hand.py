"""Time whole processes of `hydroscale hand` and two other tools in one run, and `rating` at 8 and 83 stages.

The peers need `pip install pysheds whitebox-workflows`. pysheds makes D-infinity HAND as hydroscale does, and whitebox
D8 HAND. Neither makes reaches or writes anything. Exits 1 if a goal is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from common import COMMAND, DEM_PEER
from timing import made_dem, measure, print_ratios, take_turns

ROUNDS, STREAM_KM2, STREAM_PIXELS = 3, 5, 600
LARGE, STAGES = "hydroscale, 12000 pixels", {8: "0:24.5:3.5", 83: "0:25:0.3048"}
TIMES_FASTER, MOST_GROWTH, MOST_COST = 2, 2, 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terrains", type=Path, help="a folder in which to keep the terrains between runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (made_dem(arguments.terrains or Path(folder), size) for size in (1200, 4000, 12000))
        store = Path(folder, "hand.zarr")

        def commands(dem: Path) -> dict[str, list[object]]:
            peers = {name: [*DEM_PEER, name, dem, STREAM_PIXELS] for name in ("pysheds", "whitebox")}
            return {"hydroscale": [*COMMAND, "hand", dem, store, "--min-area", STREAM_KM2], **peers}

        take_turns(commands(tiny), 1, store)  # fills the compile caches
        results = take_turns(commands(small) | {LARGE: commands(large)["hydroscale"]}, ROUNDS, store)
        is_met = print_ratios(results)["pysheds"] >= TIMES_FASTER
        is_met &= results[LARGE][1] < MOST_GROWTH * results["hydroscale"][1]
        measure(commands(small)["hydroscale"])
        for suffix in ("csv", "parquet"):
            rating = [*COMMAND, "rating", store, Path(folder, f"rating.{suffix}"), "--overwrite", "--stages"]
            jobs = {f"{count} stages, {suffix}": [*rating, stages] for count, stages in STAGES.items()}
            take_turns(jobs, 1)
            print()
            is_met &= max(print_ratios(take_turns(jobs, ROUNDS)).values()) < MOST_COST
    print("\nGoals:", "met" if is_met else "missed")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
