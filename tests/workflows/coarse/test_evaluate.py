"""`evaluate` against plain sums over the same stores."""

import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest

import hydroscale as hs
from hydroscale._hydrology.exit_graph import layout
from tests.inputs import network, placed, saved, terrain
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")
METRES = {"west": -1200, "north": 900, "step": 30, "crs": 5070}
CODES, HEIGHTS = network((72, 90), ends=25), np.round(terrain((72, 90), 0) * 5)


def stem_length(coarse, level, cell):
    length = level.rivlen_ds.values[cell]
    while coarse.up[cell]:
        cell = max(coarse.up[cell], key=level.uparea.values.__getitem__)
        length += level.rivlen_ds.values[cell]
    return float(length + level.rivlen.values[cell])


def plain_figures(fine, level, factor):
    coarse, outlets = Network.of_level(level), fine.outlets(level)
    upscaled = np.array([level.uparea.values[cell] for cell in outlets])
    observed = np.array([fine.uparea[pixel] / 1e6 for pixel in outlets.values()])
    is_wrong = dict(zip(outlets, abs(upscaled / observed - 1) > 0.01, strict=True))
    yield "cells", len(outlets)
    yield "area_error_over_1pct", sum(is_wrong.values())
    yield "mean_area_error", abs(upscaled / observed - 1).mean()
    yield "modelling_efficiency", 1 - ((upscaled - observed) ** 2).sum() / ((observed - observed.mean()) ** 2).sum()
    for name, percent in (("min", 0), ("p1", 1), ("p99", 99), ("max", 100)):
        yield f"area_error_km2_{name}", np.percentile(upscaled - observed, percent, method="inverted_cdf")

    means = placed(np.where(CODES == 247, np.nan, HEIGHTS)).coarsen(x=factor, y=factor).mean().values
    for kind, heights in (("mean", means), ("outlet", {cell: HEIGHTS[pixel] for cell, pixel in outlets.items()})):
        rises = np.array([heights[target] - heights[cell] for cell, target in coarse.down.items() if target])
        yield f"negative_gradients_{kind}", (rises > 0).sum()
        yield f"negative_gradients_{kind}_10_to_100m", ((rises > 10) & (rises <= 100)).sum()

    mouths = [mouth for mouth in fine.up[None] if fine.uparea[mouth] > (30 * factor) ** 2]
    pits = {
        list(fine.path(outlets[pit]))[-1]: pit for pit in sorted(coarse.up[None], key=level.uparea.values.__getitem__)
    }
    resolved, ends = (
        [mouth for mouth in mouths if mouth in pits],
        coarse.first_met({pit: pit for pit in coarse.up[None]}),
    )
    members = [[cell for cell in outlets if ends[cell] == pits[mouth]] for mouth in resolved]
    fine_pits = {cell: list(fine.path(pixel))[-1] for cell, pixel in outlets.items()}
    misdirected = [cell for cell in outlets if fine_pits[cell] != fine_pits[ends[cell]]]
    yield "area_to_wrong_basin", sum(level.subare.values[cell] for cell in misdirected) / 1e6
    yield "largest_area_error", abs(upscaled - observed).max()
    yield "basins", len(mouths)
    yield "basins_resolved", len(resolved)
    yield (
        "basins_erroneous_cells_under_5pct",
        100 * np.mean([np.mean([level.flwerr.values[cell] for cell in cells]) < 0.05 for cells in members]),
    )
    yield (
        "basins_area_error_cells_under_1pct",
        100 * np.mean([np.mean([is_wrong[cell] for cell in cells]) < 0.01 for cells in members]),
    )

    areas = np.array([(fine.uparea[mouth] / 1e6, level.uparea.values[pits[mouth]]) for mouth in resolved])
    lengths = np.array(
        [(list(fine.upstream(mouth))[-1][1], stem_length(coarse, level, pits[mouth])) for mouth in resolved]
    )
    yield "basins_area_error_under_5pct", 100 * np.mean(abs(areas[:, 1] / areas[:, 0] - 1) < 0.05)
    selected = areas.max(axis=1) < 3 * areas.min(axis=1)
    for name, pairs in (("basin_area", areas), ("river_length", lengths), ("basin_shape", lengths / areas**0.5)):
        true, found = pairs[selected].T
        yield f"{name}_me", 1 - np.mean((found - true) ** 2) / true.var()
        yield f"{name}_nrmse", np.mean((found - true) ** 2) ** 0.5 / np.ptp(true)
        yield f"{name}_mre", np.mean(abs(found - true) / true)


@pytest.mark.parametrize("method", ["dmm", "flow"])
def test_the_figures_equal_plain_sums_for_any_tiles(method, monkeypatch):
    inputs = {"flwdir": placed(CODES, **METRES), "elevtn": placed(HEIGHTS, **METRES)}
    levels = hs.upscale(**inputs, factor=[3, 6], method=method)
    table = hs.evaluate({"mine": levels}, **inputs)
    for factor in (3, 6):
        expected = dict(plain_figures(Fine(inputs["flwdir"]), levels[f"x{factor}"], factor))
        for name, value in expected.items():
            tolerance = 5e-3 if "km2" in name else 1e-5
            assert table.loc[("mine", f"x{factor}"), name] == pytest.approx(value, rel=tolerance, abs=1e-9), name
    monkeypatch.setattr(layout, "CHUNK_CELLS", 16)
    pd.testing.assert_frame_equal(table, hs.evaluate({"mine": levels}, **inputs, tile=25), check_exact=True)


def test_f1_to_f4_count_the_cells_whose_runoff_goes_their_way():
    codes = np.full((20, 40), 1, np.uint8)
    codes[6:10, 10:20] = 4  # all of each cell drains east, but for 40 % of the first two
    flwdir = placed(codes, **METRES)
    levels = hs.upscale(flwdir, factor=10, method="eam")
    assert hs.evaluate(levels, flwdir=flwdir)[["f1", "f2", "f3", "f4"]].values.tolist() == [[1, 1, 1, 6 / 8]]
    levels["x10"].flwdir[1, 0] = 0
    assert hs.evaluate(levels, flwdir=flwdir)[["f1", "f2", "f3", "f4"]].values.tolist() == [[7 / 8] * 3 + [5 / 8]]


@pytest.fixture
def stores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "dir.tif", np.where(CODES == 247, 99, CODES).astype(np.uint8))
    for method in ("ohu", "eam"):
        hs.upscale("dir.tif", f"{method}.zarr", res="15s", method=method, nodata=99, bbox=(10.01, 49.9, 10.07, 50))
    return "ohu.zarr", "eam.zarr"


def test_the_command_prints_one_table_or_json(command, stores):
    status, printed = command("evaluate", *stores, "--json", "--no-progress")
    scores = json.loads(printed.splitlines()[0], parse_constant=pytest.fail)
    assert status == 0
    assert scores["ohu.zarr"]["15s"]["erroneous"] < scores["eam.zarr"]["15s"]["erroneous"]
    assert scores["ohu.zarr"]["15s"]["negative_gradients_outlet"] is None
    lines = {
        line.split()[0]: line.split()[1:] for line in command("evaluate", *stores, "--no-progress")[1].splitlines()
    }
    assert lines["store"] == list(stores)
    assert math.isclose(float(lines["f2"][1]), scores["eam.zarr"]["15s"]["f2"], rel_tol=1e-3)


def test_an_input_that_has_moved_or_changed_is_noticed(stores, tmp_path):
    expected = hs.evaluate(stores[0])
    shutil.move("dir.tif", "moved.tif")
    with pytest.raises(hs.InputError, match=r"dir\.tif, which is gone.*--flwdir"):
        hs.evaluate(stores[0])
    pd.testing.assert_frame_equal(hs.evaluate(stores[0], flwdir="moved.tif"), expected)
    saved(tmp_path / "dir.tif", network(CODES.shape, seed=1))
    with pytest.raises(hs.InputError, match=r"is not what was upscaled: the river below row \d+"):
        hs.evaluate(stores[0])


def test_what_is_no_upscaled_store(tmp_path):
    hs.accumulate(placed(CODES), tmp_path / "area.zarr")
    for message, store in (
        ("does not exist", tmp_path / "none.zarr"),
        ("is no hydroscale store", tmp_path),
        ("written by `accumulate`", tmp_path / "area.zarr"),
        ("was an array in memory", hs.upscale(placed(CODES), factor=9)),
    ):
        with pytest.raises(hs.InputError, match=message):
            hs.evaluate(store)
