"""Laws of `upscale` on random networks and tilings."""

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

import hydroscale as hs
from hydroscale._hydrology.exit_graph import layout
from hydroscale._hydrology.exit_graph.methods import METHODS
from hydroscale._hydrology.network import basins as numbering
from hydroscale._workflows.coarse.upscale import basins
from tests.inputs import MOUTH, SEA, STEPS, network, networks, placed, saved, terrain
from tests.laws import assert_same_bytes, assert_sampled, assert_sound, count_crossings
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client", "large_tiles")
LAYERS = ["elevtn", "rivwth"]
factors = st.lists(st.sampled_from([3, 2, 4, 5, 7, 10, 1, 40]), min_size=2, max_size=2, unique=True)


@pytest.fixture
def _small_parts(monkeypatch):
    """So that small grids have many blocks, chunks and groups."""
    monkeypatch.setattr(layout, "BLOCK_CELLS", 32)
    monkeypatch.setattr(layout, "CHUNK_CELLS", 24)
    monkeypatch.setattr(numbering, "MOST_CELLS", 200)
    monkeypatch.setattr(basins, "SPINE_CELLS", 40)


def pixels(flwdir, share):
    return int(share * max(flwdir.shape)) + 1


def layers_for(flwdir):
    return {name: flwdir.copy(data=terrain(flwdir.shape, seed)) for seed, name in enumerate(LAYERS)}


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=settings().max_examples // 2)
@given(flwdir=networks(), factors=factors, tile=st.floats(0.3, 1))
def test_every_layer_follows_from_the_outlets(method, flwdir, factors, tile):
    layers, fine = layers_for(flwdir), Fine(flwdir)
    levels = hs.upscale(flwdir, factor=factors, method=method, tile=pixels(flwdir, tile), nodata=SEA, **layers)
    for factor in factors:
        assert_sound(fine, levels[f"x{factor}"])
        assert method not in ("ohu", "drt") or count_crossings(levels[f"x{factor}"]) == 0
        assert_sampled(fine, levels[f"x{factor}"], layers["elevtn"].values, layers["rivwth"].values)


# The shapes and factors to choose from, and the position. With `_small_parts` each grid lies in four blocks, or else
# wraps, and all but that with large cells lie in several chunks.
GRIDS = {
    "origin": ([(26, 54), (54, 26)], [2], {"west": -13 / 1200, "north": 13 / 1200}),
    "projected": ([(76, 30), (40, 76)], [3], {"west": -600, "north": 900, "step": 30, "crs": "EPSG:5070"}),
    "large cells": ([(44, 47)], [4, 5, 7, 10], {"west": -20 / 1200, "north": 20 / 1200}),
    "globe": ([(28, 72), (30, 144)], [2], {"west": -180, "north": 70}),
}
TILINGS = 6  # of each grid


@pytest.mark.usefixtures("_small_parts")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", ["origin", *(pytest.param(grid, marks=pytest.mark.slow) for grid in list(GRIDS)[1:])])
@settings(max_examples=max(settings().max_examples // 30, 1))
@given(seed=st.integers(0, 10**6))
def test_no_byte_depends_on_the_tiles(tmp_path_factory, grid, method, seed):
    """Each method meets 24 tilings of four networks of its own."""
    turn = list(METHODS).index(method), list(GRIDS).index(grid)
    random, (shapes, factors, position) = np.random.default_rng([seed, *turn]), GRIDS[grid]
    shape, folder = tuple(random.choice(shapes).tolist()), tmp_path_factory.mktemp("inputs")
    if wraps := grid == "globe":
        position = {**position, "step": 360 / shape[1]}
    terrains = {"sea": [0.03, 0.1, 0.5], "ends": [1, 5, 40], "smoothness": [0.3, 1, 3]}
    chosen = {name: random.choice(values) for name, values in terrains.items()}
    flwdir = saved(folder / "dir.tif", network(shape, random.integers(10**6), wraps=wraps, **chosen), SEA, **position)
    layers = {name: saved(folder / f"{name}.tif", terrain(shape, at), **position) for at, name in enumerate(LAYERS)}
    # Each of these takes about half a run more, so they take turns: a method meets each on one of its grids.
    extras = [layers, {"unit_catchments": True}, {"factor": [factors[0], 40]}, {}][(seed + sum(turn)) % 4]
    options = {"factor": int(random.choice(factors)), "method": method, "codes": "esri", **extras}
    untiled = hs.upscale(flwdir, **options)
    for tile in random.choice(range(max(shape) // 6, min(shape)), TILINGS, replace=False).tolist():
        note(f"tiles of {tile} pixels")
        assert_same_bytes(untiled, hs.upscale(flwdir, tile=tile, **options))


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


def fork(column, *donors):
    """A globe of 10-degree pixels that is sea but for a mouth north of the equator, and donors at these steps."""
    codes, by_step = np.full((14, 36), SEA, np.uint8), {step: code for code, step in STEPS.items()}
    codes[6, column] = MOUTH
    for down, right in donors:
        codes[6 + down, (column + right) % 36] = by_step[-down, -right]
    return placed(codes, west=-180, north=70, step=10)


def stem_of_fork(flwdir, tile):
    """The length of the main stem above the only mouth, with all else that follows from it checked."""
    level = hs.upscale(flwdir, factor=1, method="dmm", tile=tile)["x1"]
    assert_sound(Fine(flwdir), level)
    return level.rivlen.values[flwdir.values == MOUTH].item()


# In the middle of a tile, where four tiles meet, and on either side of the date line.
FORKS = [(18, None), (7, 7), (0, 7), (35, None)]


@pytest.mark.parametrize(("column", "tile"), FORKS)
def test_of_two_equal_donors_in_one_row_the_western_is_the_main_stem(column, tile):
    flwdir = fork(column, (1, -1), (1, 0))
    assert stem_of_fork(flwdir, tile) == pytest.approx(np.hypot(*Fine(flwdir).sides(7)), rel=1e-6)


def test_the_western_donor_is_the_main_stem_on_a_grid_of_two_columns():
    assert stem_of_fork(placed(np.uint8([[4, 8], [MOUTH, SEA]]), step=30, crs="EPSG:5070"), None) == 30


@pytest.mark.parametrize("size", [1, 3])
def test_rivers_that_mirror_each_other_at_the_equator_have_one_main_stem_wherever_the_seams_lie(size):
    """Only the rounding of the projection tells their areas apart, by parts in 10^15, and it settles the tie.

    It favours the northern river if they have one pixel each, and the southern if they have three.
    """

    def mirrored(column):
        flwdir = fork(column, (0, 1), (1, 1))
        flwdir.values[7 - size : 6, (column + 1) % 36], flwdir.values[8 : 7 + size, (column + 1) % 36] = 4, 64
        return flwdir

    fine = Fine(mirrored(18))
    assert fine.uparea[6, 19] == fine.uparea[7, 19]
    [length] = {stem_of_fork(mirrored(column), tile) for column, tile in FORKS}
    assert length == pytest.approx(next(fine.upstream((6, 18)))[1], rel=1e-6)
