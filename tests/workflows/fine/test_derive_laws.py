"""What holds for the hydrography of any DEM."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import MOUTH, SEA, STEPS, cuts, dems, placed, terrain, tile_of
from tests.reference import Fine, fill, least_change

pytestmark = [pytest.mark.usefixtures("client", "large_tiles"), pytest.mark.filterwarnings("ignore:.*pixels in voids")]


@pytest.fixture(autouse=True)
def _short_spines(monkeypatch):
    monkeypatch.setattr("hydroscale._workflows.fine.derive.trunks.SPINE_RIM", 8)


def covers(dem, seed):
    """Water of all likelihoods, forest and ice, in patches."""
    water, shares, trees, ice = (terrain(dem.shape, seed + offset, 1.5) for offset in range(4))
    layers = {"water": water.clip(0, 25) * 4, "permanent_water": (shares / 20).clip(0, 1)}
    layers |= {"tree_cover": 100.0 * (trees > 0), "ice": 1.0 * (ice > 20)}
    return {name: dem.copy(data=values) for name, values in layers.items()}


@given(dem=dems(), cuts=cuts, seed=st.integers(0, 1000), pixel_metres=st.sampled_from([0, 3, 30, np.inf]))
def test_the_layers_follow_from_the_directions_for_any_tiles(dem, cuts, seed, pixel_metres):
    pixel = Fine(dem.copy(data=np.full(dem.shape, SEA))).area.mean()
    options = {"inland_volume": pixel_metres * pixel, "min_area": 9.5 * pixel / 1e6, "max_void": 0}
    options |= covers(dem, seed) if seed % 2 else {}
    result, whole = hs.derive(dem, tile=tile_of(dem, cuts), **options), hs.derive(dem, tile=200, **options)
    for name, layer in result.items():
        assert layer.values.tobytes() == whole[name].values.tobytes(), name

    rivers, heights = Fine(result.flwdir), result.elevtn.values
    assert_array_equal(result.flwdir == SEA, np.isnan(dem))
    assert len(rivers.order) == len(rivers.down)
    assert {result.flwdir.values[end] for end in rivers.up[None]} <= {MOUTH, 255}
    assert_allclose(result.uparea, rivers.as_map(rivers.uparea) / 1e6, rtol=1e-6)
    assert_array_equal(result.upgrid, rivers.as_map(rivers.accumulate(np.ones(dem.shape)), 0))
    assert_array_equal(result.strord, rivers.as_map(rivers.strahler(), 0))

    ends = sorted(rivers.up[None], key=lambda end: result.basins.values[end])
    basins = rivers.first_met({end: index + 1 for index, end in enumerate(ends)})
    assert_array_equal(result.basins, np.nan_to_num(rivers.as_map(basins)))
    assert (np.diff([result.uparea.values[end] for end in ends]) <= 0).all()

    numbers = {place: number for number, place in enumerate(rivers.order)}
    receivers = [numbers[rivers.down[place] or place] for place in rivers.order]
    before, after = (np.array([values[place] for place in rivers.order], float) for values in (dem.values, heights))
    assert (after >= after[receivers]).all()
    assert np.abs(after - before).sum() == pytest.approx(least_change(receivers, before), abs=1e-2)

    drains = [place for place in rivers.down if rivers.uparea[place] >= 9.5 * pixel or rivers.down[place] is None]
    bases = rivers.as_map(rivers.first_met({place: heights[place] for place in drains}))
    assert_allclose(result.hand, heights - bases, atol=1e-4)


@given(dem=dems(), cuts=cuts)
def test_each_pixel_leaves_over_its_lowest_pass(dem, cuts):
    """The highest point on its path is the level to which filling would raise it."""
    rivers, heights = Fine(hs.derive(dem, inland_volume=np.inf, max_void=0, tile=tile_of(dem, cuts)).flwdir), dem.values
    filled, tops = fill(heights, rivers.wraps), {None: -np.inf}
    for place in rivers.order:
        tops[place] = max(heights[place], tops[rivers.down[place]])
    assert {place: filled[place] for place in rivers.down} | {None: -np.inf} == tops


@pytest.mark.parametrize("north", [0, 75])
def test_a_dem_that_drains_keeps_its_heights_and_descends_steepest_over_true_distances(north):
    rows, columns = np.indices((25, 30))
    heights = (500 - 9 * rows + 3 * columns + 8 * np.random.default_rng(north).random(rows.shape)).astype(np.float32)
    result = hs.derive(placed(heights, north=north), tile=11)
    assert_array_equal(result.elevtn, heights)
    rivers = Fine(result.flwdir)
    for place in list(rivers.down):
        slopes = {MOUTH: 0}
        for code, step in STEPS.items():
            rivers.down[place] = target = place[0] + step[0], place[1] + step[1]
            if target in rivers.down:
                slopes[code] = (heights[place] - heights[target]) / rivers.step_length(place)
        assert slopes[result.flwdir.values[place]] == pytest.approx(max(slopes.values()), rel=1e-5)
