"""Laws of `upscale` on random networks and tilings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydroscale as hs
from hydroscale._hydrology.exit_graph import plan
from hydroscale._hydrology.exit_graph.method import METHODS
from hydroscale._workflows.coarse.upscale import basins, pfafstetter
from tests.inputs import network, networks, placed, terrain
from tests.laws import assert_same_bytes, assert_sampled, assert_sound, count_crossings
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client", "large_tiles")
factors = st.lists(st.sampled_from([3, 2, 4, 5, 7, 10, 1, 40]), min_size=2, max_size=2, unique=True)


@pytest.fixture
def _small_parts(monkeypatch):
    """So that small grids have many blocks, chunks and groups."""
    monkeypatch.setattr(plan, "BLOCK", 32)
    monkeypatch.setattr(plan, "CHUNK", 24)
    monkeypatch.setattr(pfafstetter, "MOST_CELLS", 200)
    monkeypatch.setattr(basins, "SPINE_CELLS", 40)


def pixels(flwdir, share):
    return int(share * max(flwdir.shape)) + 1


def layers_for(flwdir):
    return {name: flwdir.copy(data=terrain(flwdir.shape, seed)) for seed, name in enumerate(["elevtn", "rivwth"])}


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=settings().max_examples // 2)
@given(flwdir=networks(), factors=factors, tile=st.floats(0.3, 1))
def test_every_layer_follows_from_the_outlets(method, flwdir, factors, tile):
    layers, fine = layers_for(flwdir), Fine(flwdir)
    levels = hs.upscale(flwdir, factor=factors, method=method, tile=pixels(flwdir, tile), **layers)
    for factor in factors:
        assert_sound(fine, levels[f"x{factor}"])
        assert method not in ("ohu", "drt") or count_crossings(levels[f"x{factor}"]) == 0
        assert_sampled(fine, levels[f"x{factor}"], layers["elevtn"].values, layers["rivwth"].values)


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=settings().max_examples // 4)
@given(flwdir=networks(), factors=factors, tile=st.floats(0.2, 0.7))
def test_no_byte_depends_on_the_tiles(method, flwdir, factors, tile):
    options = {"factor": factors, "method": method, "unit_catchments": True, **layers_for(flwdir)}
    assert_same_bytes(hs.upscale(flwdir, **options), hs.upscale(flwdir, tile=pixels(flwdir, tile), **options))


@pytest.mark.parametrize("method", METHODS)
def test_one_basin_keeps_its_whole_area(method):
    flwdir = placed(network((61, 83), sea=0, ends=1))
    level = hs.upscale(flwdir, factor=6, method=method, tile=25)["x6"]
    assert float(level.subare.sum()) == pytest.approx(Fine(flwdir).area.sum(), rel=1e-8)
    assert float(level.uparea.max()) == pytest.approx(float(level.subare.sum()) / 1e6, rel=1e-12)


@pytest.mark.parametrize("method", ["ihu", "eam", "dmm"])
def test_factor_one_gives_the_input_with_explicit_pits(method):
    flwdir = placed(network((30, 40), ends=60))
    level, fine = hs.upscale(flwdir, factor=1, method=method)["x1"], Fine(flwdir)
    expected = flwdir.values.copy()
    for end in fine.up[None]:
        expected[end] = 255 if expected[end] == 255 else 0
    np.testing.assert_array_equal(level.flwdir, expected)
    assert assert_sound(fine, level) == 0


def test_pixel_sized_tiles_give_the_same_bytes():
    flwdir = placed(network((9, 11)))
    assert_same_bytes(hs.upscale(flwdir, factor=3), hs.upscale(flwdir, factor=3, tile=1))


def test_a_level_of_several_blocks_and_chunks_at_their_true_size():
    flwdir = placed(network((40, 1200), ends=2), west=-0.4, north=0.02)
    levels = hs.upscale(flwdir, factor=2)
    assert_sound(Fine(flwdir), levels["x2"])
    assert_same_bytes(levels, hs.upscale(flwdir, factor=2, tile=150))
