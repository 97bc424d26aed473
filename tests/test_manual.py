"""The examples of the README and the manual, on made-up inputs."""

import re
import shlex
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shapely import LineString, box

import hydroscale as hs
from tests.conftest import ROOT
from tests.inputs import network, saved, terrain

pytestmark = [pytest.mark.usefixtures("client"), pytest.mark.filterwarnings("ignore::hydroscale.InputWarning")]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SETTING_UP = "python -m venv", "pip install", "python -m pytest", ".ci/run"  # which .ci/run does itself
TOO_SLOW = "python -m compatibility", "python benchmarks/"
NEW_SOURCE = "# hydroscale/", "# in hydroscale/"  # which test_architecture.py runs
SIDE = 120
# What the pages of reference take as made.
TWO_METHODS = ["upscale dir.tif ohu.zarr --factor 10", "upscale dir.tif ihu.zarr --factor 10 --method ihu"]
BEFORE = {
    "evaluating": TWO_METHODS,
    "report": [*TWO_METHODS, "derive dem.tif fine.zarr"],
    "store": ["upscale merit/ rhine.zarr --res 30s"],
    "validating": ["derive dem.tif fine.zarr"],
    "rating": ["hand dem.tif hand.zarr --min-area 5", "rating hand.zarr rating.csv"],
}


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    codes, columns = network((SIDE, SIDE), seed=1, sea=0, ends=1), np.indices((SIDE, SIDE))[1]
    heights = terrain(codes.shape, 1) / 10 + abs(columns - SIDE // 2) + np.arange(SIDE, 0, -1)[:, None] / 4
    maps = {"dir": codes, "merit/n45e010_dir": codes, "water": (columns == SIDE // 2).astype(np.uint8)}
    for name, values in (maps | dict.fromkeys(["dem", "elv", "merit/n45e010_elv"], heights.astype("f4"))).items():
        saved(Path(f"{name}.tif"), values)
    river = {"COMID": [7], "waterway": ["river"], "width_m": [50]}
    for name in ("osm.gpkg", "nhdplus.gpkg", "grwl.shp"):
        geopandas.GeoDataFrame(river, geometry=[LineString([(10.05, 49.98), (10.05, 49.91)])], crs=4326).to_file(name)
    grid = {"time": pd.date_range("2001", periods=3), "lat": [49.75, 50.25], "lon": [9.75, 10.25]}
    xr.DataArray(np.ones((3, 2, 2)), grid, name="runoff", attrs={"units": "mm/day"}).to_netcdf("runoff.nc")
    Path("gauges.csv").write_text("id,lon,lat,area\n1,10.05,49.95,30\n")
    Path("dams.csv").write_text("id,lon,lat,area,volume\n1,10.03,49.97,2,15\n")
    geopandas.GeoDataFrame({"id": [1]}, geometry=[box(10.02, 49.93, 10.04, 49.95)], crs=4326).to_file("lakes.gpkg")
    Path("forecast.csv").write_text("COMID,Q\n7,20\n")
    Path("gaugings.csv").write_text("reach,stage,discharge\n1,0.5,2\n1,1,10\n1,2,60\n")


def examples(page):
    left_out = SETTING_UP + TOO_SLOW + NEW_SOURCE
    return [block for block in BLOCK.findall(page.read_text()) if not block[1].startswith(left_out)]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.stem)
def test_the_examples_run(page, inputs, command):
    names = {}
    assert not any(re.search(r"\w://", text) for language, text in examples(page) if language == "sh"), "no network"
    for language, text in [*(("sh", f"hydroscale {line}") for line in BEFORE.get(page.stem, [])), *examples(page)]:
        if language == "python":
            exec(text, names)
        elif language == "toml":
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text)
        for program, *arguments in (shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"):
            status, printed = command(*arguments)
            assert (program, status) in [("hydroscale", 0), ("hydroscale", arguments[0] == "check")], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists()
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_the_readme_leads_to_each_page_and_the_manual_names_each_function():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in hs.__all__ if name not in manual] == []
