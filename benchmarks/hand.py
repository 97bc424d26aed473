"""Time whole processes of `hydroscale hand` and two other tools in one run, and `rating` at 8 and 83 stages.

The peers need `pip install pysheds whitebox-workflows`, and are left out without. pysheds makes D-infinity HAND as
hydroscale does, and whitebox D8 HAND. Neither makes reaches or writes anything. Exits 1 if a goal is missed.
"""

import sys
import tempfile
from pathlib import Path

from common import COMMAND, DEM_PEER, STAGES, STREAM_KM2, WARM_UP, installed, terrain_parser
from terrain import terrain
from timing import measure, print_ratios, take_turns

ROUNDS, STREAM_PIXELS, LARGE = 3, 600, "hydroscale, nine times the pixels"
TIMES_FASTER, MOST_GROWTH, MOST_COST = 2, 2, 2


def main() -> int:
    arguments, peers = terrain_parser(__doc__).parse_args(), installed(["pysheds", "whitebox"])
    sizes = min(WARM_UP, arguments.size), arguments.size // 3, arguments.size
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (terrain(arguments.terrains or Path(folder), size)[1] for size in sizes)
        store = Path(folder, "hand.zarr")

        def commands(dem: Path) -> dict[str, list[object]]:
            others = {name: [*DEM_PEER, name, dem, STREAM_PIXELS] for name in peers}
            return {"hydroscale": [*COMMAND, "hand", dem, store, "--min-area", STREAM_KM2], **others}

        take_turns(commands(tiny), 1, store)  # fills the compile caches
        results = take_turns(commands(small) | {LARGE: commands(large)["hydroscale"]}, ROUNDS, store)
        ratios = print_ratios(results)
        is_met = "pysheds" not in peers or ratios["pysheds"] >= TIMES_FASTER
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
