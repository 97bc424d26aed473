"""The process of one side: run cases with the hydroscale of one tree, and keep what each wrote and returned."""

import contextlib
import faulthandler
import json
import pickle
import shutil
import sys
import time
import traceback
import warnings
from pathlib import Path

import hydroscale
from compatibility.cases import SURFACE, all_cases
from compatibility.cases.calls import Call, Stores
from compatibility.sides import Record, Side
from compatibility.surface import surface
from compatibility.values import flatten

PATIENCE = 900  # seconds for a case, with its compiling. Then the process ends, and another takes the next case.


def run_case(name: str, case: Call, side: Side) -> None:
    """Run a case in the folder that both sides use, since outputs may name that folder, and then move its files."""
    work, kept, start = side.folder / "work", side.place_of(name), time.perf_counter()
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    with contextlib.chdir(work):
        record = _record(name, case)
    shutil.rmtree(kept, ignore_errors=True)
    kept.mkdir(parents=True)
    work.rename(kept / "files")
    (kept / "record.partial").write_bytes(pickle.dumps(record))
    (kept / "record.partial").rename(kept / "record")
    print(f"{side.name}: {name}, {time.perf_counter() - start:.1f} s{', failed' if record.failure else ''}", flush=True)


def _record(name: str, case: Call) -> Record:
    try:
        if name == SURFACE:
            return Record(surface())
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always", hydroscale.InputWarning)
            facts = flatten(case())
    except Exception:
        return Record({}, traceback.format_exc(limit=-6))
    texts = sorted(str(warning.message) for warning in given if warning.category is hydroscale.InputWarning)
    return Record(facts | flatten(texts, "warnings"))


def main() -> None:
    order = json.load(sys.stdin)
    side = Side(order["name"], Path(order["tree"]), Path(order["folder"]), order["data"] and Path(order["data"]))
    if Path(hydroscale.__file__).parents[1] != side.tree:
        sys.exit(f"hydroscale was imported from {hydroscale.__file__}, not from {side.tree}.")
    cases = all_cases(side.inputs, Stores(side.stores, may_write=side.is_released), side.data)
    for name in order["cases"]:
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        run_case(name, cases[name], side)


if __name__ == "__main__":
    main()
