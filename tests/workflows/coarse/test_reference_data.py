"""Real data, judged by the scorer that comes with it, by pyflwdir and by the published MERIT Hydro."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyflwdir
import pytest
import rioxarray
from numpy.testing import assert_array_equal
from scipy import ndimage

import hydroscale as hs
from hydroscale._hydrology.exit_graph.methods import METHODS

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("client")]
FIGURES = "erroneous", "area_error_over_1pct", "short_reaches", "small_catchments", "large_catchments"
PYFLWDIR = {  # version 0.6.0, IHU
    "rhine/dir.tif": {5: (166, 214, 332, 1165, 375), 10: (49, 64, 59, 378, 89), 20: (28, 30, 14, 142, 34)},
    "beira/dir.tif": {5: (72, 73, 877, 2612, 762), 10: (22, 24, 129, 524, 132)},
    "new_hope/fdr.tif": {5: (299, 292, 1150, 7747, 2545), 10: (32, 31, 266, 1263, 273)},
    "iceland/dir.tif": {30: (611, 912, 741, 6867, 1543), 100: (74, 102, 71, 721, 77)},
}


@pytest.mark.parametrize("name", PYFLWDIR)
def test_no_method_has_a_fault_and_each_is_as_accurate_as_promised(data, tmp_path, name):
    scorer, peer = data.parent / "tools" / "score.py", np.array(list(PYFLWDIR[name].values()))
    if not scorer.exists():
        pytest.skip(f"no scorer at {scorer}")
    methods = ["ohu", "ihu"] if "iceland" in name else METHODS  # scoring it is slow
    for method in methods:
        hs.upscale(data / name, tmp_path / method, factor=list(PYFLWDIR[name]), method=method)
    run = subprocess.run([sys.executable, scorer, data / name, *methods, "--json"], cwd=tmp_path, capture_output=True)
    figures = {}
    for method, levels in json.loads(run.stdout).items():
        assert not any(level["faults"] for level in levels.values()), method
        figures[method] = np.array([[levels[f"x{factor}"][figure] for figure in FIGURES] for factor in PYFLWDIR[name]])
    assert (figures["ihu"] <= 1.1 * peer).all()
    assert (figures["ohu"].sum(axis=0) <= [1 / 3, 0.4, 1, 1, 1] * peer.sum(axis=0)).all()
    assert "drt" not in methods or (figures["drt"][:, 1] < figures["eam"][:, 1]).all()


# The points within 1 % and within 5 % with OHU and with FLOW, and the erroneous cells of pyflwdir's IHU.
KEPT = {
    "rhine": {"5min": ((275, 285), (292, 299), 49), "15min": ((180, 188), (205, 215), np.inf)},
    "iceland": {"30s": ((150, 152), (152, 152), 5863), "5min": ((130, 135), (145, 146), 74)},
}


@pytest.mark.parametrize("region", KEPT)
def test_real_gauges_dams_and_lakes_keep_their_watersheds(data, region):
    folder, columns = data / f"{region}_points", {"id": "id", "fine_lon": "lon", "fine_lat": "lat", "fine_area": "area"}
    given = {
        kind: pd.read_csv(folder / f"{kind}.csv")[[*columns]].rename(columns=columns) for kind in ("gauges", "dams")
    }
    for index, method in enumerate(["ohu", "flow"]):
        options = {"res": list(KEPT[region]), "method": method, "lakes": folder / "lakes.gpkg"}
        for name, level in hs.upscale(data / region / "dir.tif", **options, **given).children.items():
            kept = [int((level["points"].mismatch < limit).sum()) for limit in (0.01, 0.05)]
            assert np.greater_equal(kept, KEPT[region][name][index]).all(), (name, method, kept)
            assert method == "flow" or (level.flwerr == 1).sum() < KEPT[region][name][2]


def test_beira_agrees_with_the_published_network(data):
    def fine(layer):
        return rioxarray.open_rasterio(data / "beira" / f"{layer}.tif")[0, :980, 4:744]

    def published(layer):
        return rioxarray.open_rasterio(data / "beira_published" / f"{layer}.tif").values[0, 216:314, 238:312]

    level = hs.upscale(fine("dir"), factor=10, method="ihu", uparea=fine("upa"), elevtn=fine("elv"))["x10"]
    land = published("flwdir") != 247
    assert (level.flwdir.values == published("flwdir"))[land].mean() >= 0.97
    assert np.isclose(level.uparea - level.upaerr, published("uparea"), rtol=0.01)[land].mean() >= 0.9


def test_a_river_that_flows_in_from_outside_keeps_its_course(data):
    level = hs.upscale(data / "beira" / "dir.tif", res="30s", uparea=data / "beira" / "upa.tif")["30s"]
    assert level.uparea.max() > 28_000
    assert abs(level.upaerr).max() < 50


@pytest.mark.parametrize(
    ("name", "most"), [("srtm/N44W072.hgt", 83_363), ("eno/dem.tif", np.inf), ("beira/elv.tif", 0)]
)
def test_real_dems_drain_for_any_tiles(data, name, most):
    """The limit of the change in metres is what pyflwdir's `dem_adjust` needs. MERIT Hydro's DEM drains already."""
    result, dem = hs.derive(data / name, tile=100), rioxarray.open_rasterio(data / name, masked=True).values[0]
    for layer, values in hs.derive(data / name, tile=2000).items():
        assert values.values.tobytes() == result[layer].values.tobytes(), layer
    peer, heights = pyflwdir.from_array(result.flwdir.values, "d8"), result.elevtn.values
    assert peer.isvalid
    assert_array_equal(peer.mask.reshape(dem.shape), np.isfinite(dem))
    assert_array_equal(peer.upstream_area().clip(0), result.upgrid)
    assert_array_equal(peer.stream_order(), result.strord)
    assert not (peer.downstream(heights) > heights).any()
    assert np.nansum(np.abs(heights - dem), dtype=float) <= most


def test_beira_has_the_streams_of_merit_hydro(data):
    water = rioxarray.open_rasterio(data / "beira" / "wth.tif") != 0
    own = hs.derive(data / "beira" / "elv.tif", permanent_water=water).upgrid.values > 600
    merit = hs.accumulate(data / "beira" / "dir.tif").upgrid.values > 600
    assert ndimage.binary_dilation(own, np.ones((3, 3)))[merit].mean() > 0.935
