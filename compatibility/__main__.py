"""Compare the working tree with each release, and exit with 1 if anything differs.

Both sides run the same cases on the same inputs. Files must be equal byte for byte, and so must returned objects and
warnings. The cases `made/...` use terrains that are made here, and `reference/...` the data in HYDROSCALE_DATA if that
is there. `surface` checks that the release's functions, arguments, commands and flags remain.
"""

import argparse
import os
import sys
import tempfile
import textwrap
from pathlib import Path

from compatibility.comparison import compare, select
from compatibility.releases import RELEASES, ROOT, is_in_history


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m compatibility", description=__doc__)
    parser.add_argument("patterns", nargs="*", help="run the cases whose names hold one of these, like 'made/*cama'")
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the built releases and the results of each side"
    )
    parser.add_argument("--tree", type=Path, default=ROOT, help="another working tree than the one that holds this")
    parser.add_argument("--list", action="store_true", help="only name the cases")
    arguments = parser.parse_args()
    data = Path(os.environ.get("HYDROSCALE_DATA", ROOT.parent / "shared" / "data")).resolve()
    found = data if data.is_dir() else None
    if not (cases := select(arguments.patterns, found)):
        parser.error("No case has such a name. --list names them.")
    if arguments.list:
        print(*cases, sep="\n")
        return 0
    if not found:
        print(f"There is no reference data in {data}, so its cases are left out.")
    is_same = True
    for release in RELEASES:
        if not is_in_history(release):
            parser.error(f"Git history lacks the commit {release.commit}. Try `git fetch --unshallow`.")
        with tempfile.TemporaryDirectory() as spare:
            results = compare(release, arguments.tree, cases, arguments.cache or Path(spare), found)
        differing = {case: lines for case, lines in results.items() if lines}
        for case, lines in differing.items():
            print(f"\n{case}\n" + textwrap.indent("\n".join(lines), "    "))
        print(f"\n{len(cases) - len(differing)} of {len(cases)} cases are as at {release.commit}.")
        is_same &= not differing
    return int(not is_same)


if __name__ == "__main__":
    sys.exit(main())
