"""The terrain that the benchmarks make, and the scorer that judges their results. Nothing is timed."""

import importlib
from pathlib import Path

import numpy as np
import pyflwdir
import pytest
import rasterio
import xarray as xr

import hydroscale as hs

SIZE, FACTOR = 120, 6


@pytest.fixture(scope="module")
def script():
    """Imports a script by its name, as the scripts import each other."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        yield importlib.import_module


@pytest.fixture(scope="module")
def files(script, tmp_path_factory):
    return script("terrain").terrain(tmp_path_factory.mktemp("terrains"), SIZE)


@pytest.fixture(scope="module")
def store(files, tmp_path_factory):
    """By a method that leaves errors to count."""
    path = tmp_path_factory.mktemp("stores") / "eam.zarr"
    hs.upscale(files[0], path, factor=FACTOR, method="eam", elevtn=files[1], codes="esri")
    return path


@pytest.fixture(scope="module")
def score(script, files):
    fine = script("fine_grid").FineGrid(files[0])
    return lambda path: script("score").score_store(path, fine)[f"x{FACTOR}"]


def test_the_terrain_has_pits_and_drains_to_its_edges_over_the_lowest_passes(files):
    with rasterio.open(files[0]) as flwdir, rasterio.open(files[1]) as dem:
        codes, heights = flwdir.read(1), dem.read(1)
    network = pyflwdir.from_array(codes, "d8")
    assert network.isvalid
    assert network.mask.all()
    assert (codes == 0).sum() == 4 * SIZE - 4
    assert codes[1:-1, 1:-1].all()
    highest_below = heights
    for _ in range(network.rank.max()):
        highest_below = np.maximum(heights, network.downstream(highest_below))
    assert (highest_below > heights).any()
    np.testing.assert_allclose(highest_below, pyflwdir.dem.fill_depressions(heights)[0], atol=1e-3)


def test_the_terrain_follows_from_its_seed(script):
    relief = script("terrain").relief
    assert np.array_equal(relief(SIZE), relief(SIZE))
    assert not np.array_equal(relief(SIZE), relief(SIZE, seed=1))


def test_the_scorer_finds_no_fault_in_a_sound_store_and_agrees_with_evaluate(store, score):
    figures, own = score(store), hs.evaluate(store).iloc[0]
    assert not figures["faults"]
    assert figures["erroneous"] > 0
    assert figures["area_to_wrong_basin"] > 0
    for name in ("largest_area_error", "area_to_wrong_basin"):
        assert figures[name] == pytest.approx(own[name], rel=1e-6), name
    for name in ("cells", "erroneous", "area_error_over_1pct", "mean_area_error", "basins", "basins_resolved"):
        assert figures[name] == pytest.approx(own[name], rel=0.01), name


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"flwdir": lambda _: [1, 16]}, "reaches_no_pit"),
        ({"flwdir": lambda _: [1, 247]}, "link_off_land"),
        ({"outlon": lambda old: old + 10}, "outlet_off_land"),
        ({"outlon": lambda old: old[::-1], "outlat": lambda old: old[::-1]}, "outlet_outside_cell"),
        ({"outlon": lambda old: old[0], "outlat": lambda old: old[0]}, "outlet_shared"),
        ({"flwerr": lambda old: 1 - old}, "wrong_flwerr"),
        ({"subare": lambda old: old * 1.001}, "wrong_subare"),
        ({"uparea": lambda old: old * np.nan}, "wrong_uparea"),
        ({"upaerr": lambda old: old + 1}, "wrong_upaerr"),
        ({"rivlen_ds": lambda old: old + 1}, "wrong_rivlen_ds"),
        ({"elevtn": lambda _: -1}, "elevtn_rises"),
        ({"basins": lambda old: old + 1}, "wrong_basins"),
    ],
)
def test_the_scorer_notices_two_broken_cells(store, score, tmp_path, changes, fault):
    level = xr.open_zarr(store, group=f"x{FACTOR}").load().drop_encoding()
    for layer, change in changes.items():
        cells = level[layer].values[10, 10:12]
        cells[:] = change(cells.copy())
    level.to_zarr(tmp_path, group=f"x{FACTOR}", zarr_format=2)
    assert fault in score(tmp_path)["faults"]
