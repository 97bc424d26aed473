"""Score hydroscale's methods and pyflwdir's IHU on the reference data. Exits 1 if one of ours has a fault."""

import argparse
import json
import subprocess
import sys
import tempfile

from common import DATA, HYDROSCALE, PEER, TOOLS, factor_options, print_table

CASES = {
    "rhine/dir.tif": (5, 10, 20),
    "iceland/dir.tif": (10, 30, 100),
    "beira/dir.tif": (5, 10, 20),
    "new_hope/fdr.tif": (5, 10, 20),
}
FIGURES = ["erroneous", "area_error_over_1pct", "short_reaches", "small_catchments"]


def score(name: str, methods: list[str]) -> dict[str, dict[str, dict[str, object]]]:
    flwdir, factors = DATA / name, factor_options(CASES[name])
    with tempfile.TemporaryDirectory() as work:
        for method in methods:
            subprocess.run(
                [*HYDROSCALE, flwdir, method, *factors, "--method", method, "--no-progress"], cwd=work, check=True
            )
        subprocess.run([*PEER, flwdir, "peer", *factors], cwd=work, check=True)
        # The scorer exits 1 in any case, as the peer measures on a sphere.
        scorer = [sys.executable, TOOLS / "score.py", flwdir, *methods, "peer", "--json"]
        return json.loads(subprocess.run(scorer, cwd=work, stdout=subprocess.PIPE, check=False).stdout)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["ihu", "eam", "dmm"])
    methods = parser.parse_args().methods
    scores = {name: score(name, methods) for name in CASES}
    levels = {
        f"{name.partition('/')[0]} x{factor}": {side: by_level[f"x{factor}"] for side, by_level in scores[name].items()}
        for name, factors in CASES.items()
        for factor in factors
    }
    print(f"Each entry: {' / '.join(methods)} / pyflwdir's IHU\n")
    rows = [
        [case, *(" / ".join(str(side[figure]) for side in sides.values()) for figure in FIGURES)]
        for case, sides in levels.items()
    ]
    print_table(["Case", *FIGURES], rows)
    faults = {(case, method): sides[method]["faults"] for case, sides in levels.items() for method in methods}
    print("\nFaults:", {key: found for key, found in faults.items() if found} or "none")
    return int(any(faults.values()))


if __name__ == "__main__":
    sys.exit(main())
