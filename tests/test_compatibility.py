"""The comparison with the releases, and the proof that it notices what it should."""

import os
from pathlib import Path
from typing import Annotated

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import typer
import xarray as xr

from compatibility import differences
from compatibility.comparison import compare, is_allowed, select
from compatibility.releases import RELEASES, ROOT, is_in_history
from compatibility.sides import WORKING, Side
from compatibility.surface import describe, describe_command
from compatibility.values import flatten


@pytest.mark.release
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
def test_old_stores_open_and_arguments_and_flags_remain(release, tmp_path):
    """`python -m compatibility` also compares all outputs, which would double the time of CI."""
    if not is_in_history(release):
        pytest.skip(f"git history lacks the commit {release.commit}")
    cache = Path(os.environ.get("HYDROSCALE_RELEASES", tmp_path))
    results = compare(release, ROOT, select(["surface", "made/old-store"], data=None), cache, data=None)
    lines = [f"{case}: {line}" for case, found in results.items() for line in found]
    assert not lines, "\n".join(lines)


def test_files_are_compared_byte_for_byte_but_for_the_timings(tmp_path):
    def page(stage, score):
        return f'<h4>Timings: 1 s</h4>\n<dl class="timings"><dt>{stage}</dt></dl><dl>{score}</dl>'.encode()

    sides = {
        "old": {"s/0.0": b"\xff\0\0", "s/.timings.json": b"1", "gone": b"", "a.html": page(1, 5), "b.html": page(1, 5)},
        "new": {"s/0.0": b"\xff\0\1", "s/.timings.json": b"2", "more": b"", "a.html": page(2, 5), "b.html": page(1, 6)},
    }
    for side, files in sides.items():
        (tmp_path / side / "s").mkdir(parents=True)
        for name, content in files.items():
            (tmp_path / side / name).write_bytes(content)
    assert list(differences.of_files(tmp_path / "old", tmp_path / "new")) == [
        "gone: is missing",
        "more: is new",
        "b.html: was '<dl>5</dl>', is '<dl>6</dl>'",
        "s/0.0: differs from byte 2 on, and had 3 bytes, has 3",
    ]


def test_later_figures_and_the_code_of_a_page_are_passed_over_but_nothing_else():
    def forms(cells, **later):
        scores = pd.DataFrame({"cells": [cells], "basins_resolved_of_all_those": 2, **later})
        rows = "".join(f'  <tr><th title="{name}">{name}</th><td>{scores[name][0]}</td></tr>\n' for name in scores)
        page = f"<script>{len(later)}</script>{rows}", f'<script id="drawings">{cells}</script>'
        return scores, scores.to_csv(), scores.to_json(orient="records").replace(":", ": "), scores.T.to_string(), *page

    later = {"largest_area_error": 1.5, "area_to_wrong_basin": 0.0}
    for old, new, changed in zip(forms(100.0), forms(100.0, **later), forms(101.0, **later), strict=True):
        assert not list(differences.of_values(flatten(old), flatten(new)))
        assert list(differences.of_values(flatten(old), flatten(changed)))


def test_only_the_values_of_ohu_may_differ():
    chunk = "out.zarr/x5/flwdir/0.0: differs from byte 2 on, and had 3 bytes, has 3"
    assert is_allowed("made/upscale/ohu/levels", chunk)
    assert not is_allowed("made/upscale/ihu/levels", chunk)
    for line in ("out.zarr/x5/flwdir/0.0: is missing", "out.zarr/x5/x/0: differs", "out.zarr/x5/flwdir/.zattrs: was"):
        assert not is_allowed("made/upscale/ohu/levels", line)


def layer(values=(0.0, np.nan, 1.0), x=(1, 2, 3), units="m"):
    return xr.DataArray(np.array(values), {"x": list(x)}, name="depth", attrs={"units": units})


def table(count=1):
    frame = pd.DataFrame({"name": ["a", None], "area": [1.5, 2]})
    frame.attrs["counts"] = {"loop": count}
    return frame


def points(x=0, crs=4326):
    return geopandas.GeoDataFrame(geometry=[shapely.Point(x, 1)], crs=crs)


@pytest.mark.parametrize(
    ("make", "altered"),
    [
        (layer, layer((0.0, np.nan, np.nextafter(1, 2)))),
        (layer, layer((-0.0, np.nan, 1.0))),
        (layer, layer().astype("f4")),
        (layer, layer(x=(1, 2, 4))),
        (layer, layer(units="km")),
        (layer, layer().chunk()),
        (layer, layer().to_dataset()),
        (lambda: xr.DataTree.from_dict({"a": layer().to_dataset()}), xr.DataTree.from_dict({"a": xr.Dataset()})),
        (table, table(count=2)),
        (table, table()[["area", "name"]]),
        (table, table().set_axis([1, 2])),
        (table, table().fillna("b")),
        (points, points(x=1e-300)),
        (points, points(crs=4269)),
        (lambda: np.zeros(10**6), np.eye(1, 10**6, 500_000)[0]),
        (lambda: ["A warning."], []),
    ],
)
def test_the_least_change_of_a_result_is_noticed(make, altered):
    assert not list(differences.of_values(flatten(make()), flatten(make())))
    assert list(differences.of_values(flatten(make()), flatten(altered)))


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda dem, out=None, *, dry_run=False, tile=1: 0, []),
        (lambda dem, out=None, *, tile=2: 0, ["f: tile"]),
        (lambda dem, out=None: 0, ["f: tile"]),
        (lambda dem, *, out=None, tile=1: 0, ["f: out"]),
        (lambda dem, water=None, out=None, *, tile=1: 0, ["f: out"]),
        (lambda dem, out=None, *, tile=1, level: 0, ["f: level"]),
    ],
)
def test_arguments_may_only_be_added(changed, broken):
    lines = differences.of_surfaces(describe("f", lambda dem, out=None, *, tile=1: 0), describe("f", changed))
    assert sorted({": ".join(line.split(": ")[:2]) for line in lines}) == broken


def test_flags_may_only_be_added():
    def released(dem: str, tile: int = 1, progress: bool = True): ...
    def extended(dem: str, verbose: bool = False, tile: int = 1, progress: bool = True): ...
    def broken(dem: str, out: str, tile: int = 2, progress: Annotated[bool, typer.Option("--progress")] = True): ...

    def surface(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return describe_command("hand", typer.main.get_command(app))

    assert not list(differences.of_surfaces(surface(released), surface(extended)))
    assert list(differences.of_surfaces(surface(released), surface(broken))) == [
        "hand: --tile: `default` was 1, is 2",
        "hand: --no-progress: is missing",
        "hand: argument 2: is new and required",
    ]


@pytest.mark.slow
def test_a_case_that_raises_or_ends_the_process_does_not_stop_the_others(tmp_path):
    package = tmp_path / "tree" / "hydroscale"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(
        "import os\n"
        "from importlib.metadata import version\n"
        "class InputWarning(Warning): ...\n"
        "def demo(*_): os._exit(9)\n"
        "def open_flwdir(*_): return version('hydroscale')\n"
    )
    side = Side(WORKING, package.parent, tmp_path, data=None)
    cases = ["made/demo", "made/derive/bare", "made/open_flwdir/file"]
    side.run(cases, version="0.0.7")
    ended, raised, returned = map(side.record, cases)
    assert "status 9" in ended.failure
    assert "AttributeError" in raised.failure
    assert (returned.failure, returned.facts["result"]) == ("", "'0.0.7'")
