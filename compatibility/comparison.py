"""Run both sides and compare them. The release's results are kept for as long as they hold."""

import hashlib
import re
import shutil
import sys
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from compatibility import differences, terrains
from compatibility.cases import SURFACE, all_cases
from compatibility.cases.calls import Stores
from compatibility.releases import Release, build, project
from compatibility.sides import RELEASED, WORKING, Side

HERE = Path(__file__).parent
# What the release's results depend on, beside the libraries.
RECORDING = "additions", "surface", "terrains", "values"
SOURCES = [*sorted(HERE.glob("cases/*.py")), *(HERE / f"{name}.py" for name in RECORDING)]
SETTINGS = "out.zarr/.zattrs:", "out.zarr/.zmetadata:", "result/attrs/settings:"
# The cases whose texts changed on purpose, with the records that hold them. All else in them must stay.
REWORDED = {
    "made/derive/voids": ("warnings",),  # also names the voids that are too large to fill
    "made/export/cama/runoff": ("warnings",),  # none for runoff just below zero
    "made/refusal/faults": ("result",),  # the codes can be spelled out
    **dict.fromkeys(["made/derive/water", "made/derive/shares", "reference/beira/derive"], SETTINGS),  # with max_gap
}
# OHU was corrected, so it may choose other outlets. In the cases that run it the values of the layers may differ, and
# the pictures of them. The names, types, coordinates and attributes must stay. All other cases run another method.
RUNS_OHU = re.compile(r".*/upscale/ohu(/.*)?|made/demo")
VALUES_OF_LAYERS = re.compile(
    r"\S+\.zarr/\w+/\w+/\d+\.\d+: differs"
    r"|result/children/\w+/own/layers/\w+/values: (\d+ of \d+ values differ|was .* with the hash)"
    r"|demo/(rivers\.png|report\.html): (differs|was)"
)


def select(patterns: list[str], data: Path | None) -> list[str]:
    """The names of the cases that hold any of the shell patterns, or all if there is none."""
    names = all_cases(Path(), Stores(Path(), may_write=False), data)
    return [name for name in names if any(fnmatchcase(name, f"*{pattern}*") for pattern in patterns or ["*"])]


def compare(release: Release, tree: Path, cases: list[str], cache: Path, data: Path | None) -> dict[str, list[str]]:
    """How a tree differs from a release, for each case."""
    folder = cache.resolve() / release.commit / "comparison"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        old = Side(RELEASED, build(release, cache.resolve()), folder, data)
        new = Side(WORKING, tree.resolve(), folder, data)
        _prepare(old)
        for case in cases:
            shutil.rmtree(new.place_of(case), ignore_errors=True)
            if old.has_run(case) and old.record(case).failure:
                shutil.rmtree(old.place_of(case))
        for side in (old, new):
            side.run(cases, project(old.tree)["version"])
        return {case: _differences(case, old, new) for case in cases}


def _prepare(old: Side) -> None:
    """Start afresh if the cases, the libraries or the folder are not those of the results that are kept."""
    libraries = [re.split(r"[^\w.-]", line)[0] for line in project(old.tree)["dependencies"]]
    facts = [sys.version, old.folder, *map(version, libraries), *map(Path.read_text, SOURCES)]
    stamp, path = hashlib.sha256(repr(facts).encode()).hexdigest(), old.folder / "stamp"
    if not path.exists() or path.read_text() != stamp:
        shutil.rmtree(old.folder, ignore_errors=True)
        terrains.write_all(old.inputs)
        path.write_text(stamp)


def _differences(case: str, old: Side, new: Side) -> list[str]:
    before, after = old.record(case), new.record(case)
    # A case that fails on both sides compares nothing, so it does not pass.
    if before.failure or after.failure:
        return [f"The {RELEASED if before.failure else WORKING} side failed. {before.failure or after.failure}"]
    if case == SURFACE:
        return list(differences.of_surfaces(before.facts, after.facts))
    files = differences.of_files(old.place_of(case) / "files", new.place_of(case) / "files")
    values = differences.of_values(before.facts, after.facts)
    return [line for line in (*files, *values) if not is_allowed(case, line)]


def is_allowed(case: str, difference: str) -> bool:
    """Whether a difference in a case was made on purpose."""
    is_corrected = RUNS_OHU.fullmatch(case) and VALUES_OF_LAYERS.match(difference)
    return bool(is_corrected) or difference.startswith(REWORDED.get(case, ()))
