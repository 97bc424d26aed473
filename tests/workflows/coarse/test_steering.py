"""How points steer OHU and FLOW, and the mismatch that is reported for them."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydroscale as hs
from hydroscale._hydrology.exit_graph import layout
from hydroscale._hydrology.exit_graph.points import distinct_points
from tests.inputs import MOUTH, SEA, network, networks, placed
from tests.laws import assert_same_bytes, assert_sound, count_crossings
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client", "large_tiles")
METRES = {"west": 0, "north": 0, "step": 500, "crs": "EPSG:5070"}


@pytest.fixture
def _small_parts(monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_CELLS", 32)
    monkeypatch.setattr(layout, "CHUNK_CELLS", 8)


def gauges_at(fine, pixels, **columns):
    rows = [(fine.x[column], fine.y[row], fine.uparea[row, column] / 1e6) for row, column in pixels]
    return pd.DataFrame(rows, columns=["x", "y", "area"]).assign(**columns)


def on_rivers(fine, count, seed):
    """Draw pixels, the more likely the more they drain."""
    pixels = list(fine.down)
    odds = np.sqrt([fine.uparea[pixel] for pixel in pixels])
    return [pixels[index] for index in np.random.default_rng(seed).choice(len(pixels), count, p=odds / odds.sum())]


def above(network, node):
    nodes = [node]
    for each in nodes:
        nodes.extend(network.up[each])
    return set(nodes)


def mismatches_around(fine, level, pixels):
    """For each pixel, the mismatch of each of the nine cells around it, from the sets of pixels of both watersheds."""
    coarse, (rows, columns) = Network.of_level(level, fine.wraps), fine.cells(level)
    cells = fine.first_met({pixel: cell for cell, pixel in fine.outlets(level).items()})
    for pixel in pixels:
        own, found = above(fine, pixel), {}
        for row, column in product(rows[pixel[0]] + np.arange(-1, 2), columns[pixel[1]] + np.arange(-1, 2)):
            if (cell := (row, column % coarse.shape[1] if fine.wraps else column)) in coarse.down:
                upstream = above(coarse, cell)
                differing = own ^ {each for each in fine.down if cells[each] in upstream}
                found[cell] = sum(fine.area[each] for each in differing) / fine.uparea[pixel]
        yield found


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", ["ohu", "flow", "dmm", "eam"])
@settings(max_examples=settings().max_examples // 3)
@given(flwdir=networks(50), factor=st.sampled_from([2, 3, 7, 40]), seed=st.integers(0, 1000))
def test_each_point_has_the_best_of_nine_cells_in_a_sound_level(method, flwdir, factor, seed):
    fine = Fine(flwdir)
    pixels, tile = on_rivers(fine, 12, seed), max(flwdir.shape) // 2 + 1
    levels = hs.upscale(flwdir, factor=factor, method=method, gauges=gauges_at(fine, pixels), nodata=SEA, tile=tile)
    level, table = levels[f"x{factor}"], levels[f"x{factor}/points"].to_dataset(inherit=False).to_dataframe()
    assert_sound(fine, level)
    assert method != "ohu" or count_crossings(level) == 0
    for found, row in zip(mismatches_around(fine, level, pixels), table.itertuples(), strict=True):
        assert row.mismatch == pytest.approx(min(found.values(), default=np.nan), abs=1e-6, nan_ok=True)
        assert not found or found[row.row, row.column] == pytest.approx(row.mismatch, abs=1e-6)


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", ["ohu", "flow"])
@pytest.mark.parametrize("wraps", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_steering_across_blocks_does_not_depend_on_the_tiles(method, wraps):
    position = {"west": -180, "north": 45, "step": 1.5} if wraps else METRES | {"west": -60_000}
    flwdir = placed(network((42, 240), seed=2, sea=0.03, wraps=wraps), **position)
    gauges = gauges_at(fine := Fine(flwdir), on_rivers(fine, 150, seed=0))
    run = partial(hs.upscale, flwdir, factor=3, method=method, gauges=gauges, nodata=SEA)
    assert_same_bytes(run(), run(tile=37))


@pytest.fixture(scope="module")
def basin():
    flwdir = placed(network((120, 120), seed=1, sea=0, ends=3, smoothness=4), **METRES)
    return flwdir, gauges_at(fine := Fine(flwdir), on_rivers(fine, 60, seed=1))


@pytest.mark.parametrize(("method", "least"), [("ohu", 45), ("flow", 54)])
def test_steering_keeps_far_more_watersheds(basin, method, least):
    run = partial(hs.upscale, basin[0], factor=8, method=method)
    plain, reported, steered = run(), run(gauges=basin[1].assign(weight=0)), run(gauges=basin[1])
    assert reported["x8"].outx.equals(plain["x8"].outx)
    assert (reported["x8/points"].mismatch < 0.01).sum() <= 30
    assert (steered["x8/points"].mismatch < 0.01).sum() >= least


@pytest.mark.parametrize("method", ["ihu", "eam", "dmm", "drt"])
def test_the_published_methods_only_report(basin, method):
    plain, given = (hs.upscale(basin[0], factor=8, method=method, gauges=gauges)["x8"] for gauges in (None, basin[1]))
    assert given.to_dataset().equals(plain.to_dataset())


def brooks():
    """A river runs south in column 19. On either side of it a brook in each row runs into it."""
    codes = np.full((60, 50), 16, np.uint8)
    codes[:, :19], codes[:, 19], codes[-1, 19] = 1, 4, MOUTH
    return placed(codes, **METRES)


@pytest.mark.parametrize("method", ["ohu", "flow"])
@pytest.mark.parametrize(("weights", "winner"), [((1, 1), 0), ((1, 1.1), 1), ((0.002, 0.001), 0), ((5, 1e9), 1)])
def test_weight_and_then_area_decide_who_gets_a_cell(method, weights, winner):
    gauges = gauges_at(Fine(brooks()), [(13, 33), (16, 34)], weight=weights)
    mismatches = hs.upscale(brooks(), factor=10, method=method, gauges=gauges)["x10/points"].mismatch
    assert mismatches[winner] == 0
    assert mismatches[1 - winner] > 0.05


@pytest.mark.parametrize("method", ["ohu", "flow"])
def test_a_point_whose_cell_is_taken_gets_the_pixel_at_which_its_river_enters_the_next(method):
    gauges = gauges_at(Fine(brooks()), [(23, 19), (29, 19)], weight=[2, 1])
    level = hs.upscale(brooks(), factor=10, method=method, gauges=gauges)["x10"]
    assert level["points"].row.values.tolist() == [2, 3]
    assert level["points"].mismatch.values.tolist() == [0, pytest.approx(1 / 30)]


@pytest.mark.parametrize(("method", "row"), [("ohu", 581), ("ohu", 597), ("flow", 597)])
def test_a_gauge_on_a_brook_does_not_break_a_large_river_or_take_its_mouth(method, row):
    codes = np.full((600, 12), 16, np.uint8)
    codes[:, :5], codes[:, 5], codes[-1, 5] = 1, 4, MOUTH
    flwdir = placed(codes, **METRES)
    level = hs.upscale(flwdir, factor=4, method=method, gauges=gauges_at(Fine(flwdir), [(row, 6)]))["x4"]
    assert abs(level.upaerr).max() == 0
    assert level.uparea.max() == codes.size / 4


def test_weights_add_up_at_a_pixel_and_keep_their_order_however_large():
    places, weights = np.array([7, 3, 7, 9, 11, 12]), np.array([1, 2, 3, 0, 2e3, 2e6])
    points, index = distinct_points(places, places * 10, weights, places == 9)
    assert points["place"][index].tolist() == places.tolist()
    assert points["weight"][:3].tolist() == [1, 2, 0]
    assert 2 < points["weight"][3] < points["weight"][4] < 200
    assert distinct_points(*(own[:0] for own in (places, places, weights, places)))[0].size == 0
