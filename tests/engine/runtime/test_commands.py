"""What follows from the declarations, for every command that computes."""

import json
import os
import pty
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydroscale as hs
from tests.inputs import network, saved, terrain
from tests.interruptions import DAMAGES, END, interrupt, unfinished_files, watching_stages
from tests.laws import files

pytestmark = pytest.mark.filterwarnings("ignore::hydroscale.InputWarning")
# The arguments and the options of each, and a stage in its second half.
COMMANDS = {
    "accumulate": ("dir.tif out/a.zarr", {"weights": "elv.tif"}, "finish tiles"),
    "check": ("dir.tif", {"repair": "out/fixed.tif", "table": "out/faults.csv"}, "part crossings"),
    "derive": ("elv.tif out/a.zarr", {}, "find trunks"),
    "upscale": ("dir.tif out/a.zarr", {"factor": 5, "elevtn": "elv.tif", "method": "drt"}, "collect cells"),
    "evaluate": ("levels.zarr", {"scratch": "out"}, "score groups"),
    "snap": ("levels.zarr gauges.csv out/snapped.csv", {"min_area": 1}, "follow rivers"),
    "export": ("levels.zarr out", {"to": "cama"}, "finish cells"),
    "route": ("levels.zarr out/flood.nc", {"min_area": 1}, "write discharge"),
    "hand": ("elv.tif out/a.zarr", {"min_area": 0.5}, "drop to streams"),
    "rating": ("hand.zarr out/rating.csv", {"stages": "0:2:1"}, "make curves"),
    "flood": ("hand.zarr out/flood.tif", {"stage": 3}, "write map"),
    "report": ("levels.zarr", {"out": "out/report.html"}, "sum up"),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    fine = saved(folder / "dir.tif", network((50, 60)))
    elevation = saved(folder / "elv.tif", terrain((50, 60), 0))
    level = hs.upscale(fine, folder / "levels.zarr", factor=5, elevtn=elevation)["x5"]
    hs.hand(elevation, folder / "hand.zarr", min_area=0.5)
    mouth = level.to_dataset().compute().isel(level.uparea.compute().argmax(...))
    gauge = {"lon": mouth.outlon.item(), "lat": mouth.outlat.item(), "area": mouth.uparea.item()}
    pd.DataFrame([gauge]).to_csv(folder / "gauges.csv", index=False)
    return folder


@pytest.fixture
def out(inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    yield inputs / "out"
    shutil.rmtree(inputs / "out", ignore_errors=True)


def call(name, **more):
    arguments, options, _ = COMMANDS[name]
    result = getattr(hs, name)(*arguments.split(), **options | {"tile": 32} | more)
    return result.to_csv() if isinstance(result, pd.DataFrame | pd.Series) else None


def command_line(name):
    arguments, options, _ = COMMANDS[name]
    return [
        name,
        *arguments.split(),
        *(word for key in options for word in (f"--{key.replace('_', '-')}", options[key])),
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_dry_run_lists_the_stages_and_writes_nothing(name, out, command):
    status, printed = command(*command_line(name), "--dry-run")
    assert status == 0
    assert re.search(rf"memory/worker +scratch +output +estimated\nstart .*\n{COMMANDS[name][2]} ", printed, re.DOTALL)
    assert re.search(r"About \d+ s on \d+ threads, and [\d.]+ k?i?B of disk", printed)
    assert COMMANDS[name][2] in call(name, dry_run=True)
    assert not out.exists()


@pytest.mark.parametrize("name", ["export", "flood", "evaluate"])
def test_the_dashboard_and_the_performance_report(name, out, command):
    printed = command(*command_line(name), "--dashboard", "localhost:0", "--performance-report", out / "dask.html")[1]
    assert re.search(r"Dashboard: http://(127\.0\.0\.1|localhost):\d+/status", printed)
    assert COMMANDS[name][2].replace(" ", "_") in (out / "dask.html").read_text()


def test_a_terminal_shows_one_bar_and_then_a_few_lines(out):
    reader, writer = pty.openpty()
    line, shown = [sys.executable, "-m", "hydroscale", *map(str, command_line("upscale"))], b""
    with subprocess.Popen(line, stderr=writer, env=os.environ | {"COLUMNS": "100", "LINES": "20"}):
        os.close(writer)
        with suppress(OSError):
            while piece := os.read(reader, 2**16):
                shown += piece
    os.close(reader)
    assert re.search(r"measure rivers +\d+%\|.*\| \d\d:\d\d, \d\d:\d\d left", shown.decode())
    shares = list(map(int, re.findall(rb"(\d+)%\|", shown)))
    assert shares == sorted(shares)
    left = [line.rpartition("\r")[2] for line in shown.decode().split("\r\n")[:-1]]
    level = hs.evaluate("out/a.zarr").iloc[0]
    assert left[-2:] == [
        "Wrote out/a.zarr",
        f"  x5: {level.cells} cells, {level.erroneous} erroneous ({level.erroneous / level.cells:.2%})",
    ]
    assert len(left) <= 5


def test_an_option_that_does_not_exist():
    with pytest.raises(TypeError, match=r"upscale\(\) got an unexpected keyword argument 'worker'"):
        hs.upscale("dir.tif", factor=2, worker=1)


@pytest.mark.usefixtures("client")
class TestResuming:
    @pytest.mark.parametrize("name", COMMANDS)
    def test_each_command_resumes_and_no_damage_reaches_its_result(self, name, out):
        expected, middle = (call(name), files(out)), COMMANDS[name][2]
        shutil.rmtree(out)
        first = interrupt(lambda: call(name), at=middle)[0]
        assert first not in interrupt(lambda: call(name), at=END)
        for at in (END, middle):
            if at != END:
                shutil.rmtree(out)
                interrupt(lambda: call(name), at=at)
            # At the end only the output counts. Before that each product does, but a receipt may stay to vouch for it.
            random = np.random.default_rng(0)
            for path in unfinished_files(out, "store" if at == END else "*"):
                if " " in path.name or at == END or random.random() < 0.2:
                    random.choice(DAMAGES)(path)
            assert (call(name), files(out)) == expected

    def test_a_store_that_was_made_again_is_not_resumed(self, out):
        def export():
            return hs.export(out / "a.zarr", out / "model", to="rvic").cells

        hs.upscale("dir.tif", out / "a.zarr", factor=5)
        interrupt(export, at="write model")
        saved(out / "other.tif", network((50, 60), sea=0.6))
        level = hs.upscale(out / "other.tif", out / "a.zarr", factor=5, overwrite=True)["x5"]
        assert export() == level.subare.count()

    def test_scratch_files_lie_where_they_are_told(self, out, tmp_path):
        interrupt(lambda: call("upscale", scratch=tmp_path), at="write basins")
        assert (unfinished_files(out, "scratch"), unfinished_files(tmp_path, "store")) == ([], [])
        with watching_stages() as ran:
            call("upscale", scratch=tmp_path)
        assert (ran[0], list(tmp_path.iterdir()), [path.name for path in out.iterdir()]) == (
            "write basins",
            [],
            ["a.zarr"],
        )
        with pytest.raises(hs.InputError, match="--scratch s3://bucket is a URL"):
            call("accumulate", scratch="s3://bucket", overwrite=True)

    def test_all_of_a_store_is_flushed_before_it_is_marked_complete(self, out, monkeypatch):
        def note(descriptor):
            (root,) = [*out.glob("*.partial/*/store/.zattrs"), *out.glob("a.zarr/.zattrs")]
            flushed.append((os.fstat(descriptor).st_ino, json.loads(Path(root).read_text())["complete"]))

        flushed = []
        monkeypatch.setattr(os, "fsync", note)
        call("upscale")
        store = out / "a.zarr"
        parts = {path.stat().st_ino for path in (store, *store.rglob("*")) if path != store / ".zattrs"}
        assert len(parts) > 80
        assert parts <= {inode for inode, is_complete in flushed if not is_complete}
        assert flushed[-3:] == [(path.stat().st_ino, 1) for path in (store / ".zattrs", store, out)]
