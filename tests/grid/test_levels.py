"""Where the cells of a level lie."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import network, placed
from tests.laws import assert_same_bytes
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")
HALF = 1 / 2400


def test_a_factor_counts_from_the_corner_and_keeps_partial_cells():
    level = hs.upscale(placed(network((25, 31), sea=0), west=7, north=95, step=2, crs=5070), factor=10)["x10"]
    assert_array_equal(level.x, [17, 37, 57, 77])
    assert_array_equal(level.y, [85, 65, 45])
    assert (level.flwdir != 247).all()


def test_merit_pixels_on_a_cell_edge_go_north_and_east():
    flwdir = placed(network((40, 60), sea=0), west=6 - HALF, north=47 + 40 / 1200 - HALF)
    levels = hs.upscale(flwdir, res=["30s", "1min"], factor=[10, 20])
    assert_allclose(levels["30s"].x, 6 + (np.arange(6) + 0.5) / 120, rtol=1e-15)
    assert_allclose(levels["30s"].y, 47 + (np.arange(4)[::-1] + 0.5) / 120, rtol=1e-15)
    assert_array_equal(levels["30s"].outlon, levels["x10"].outlon)
    assert_array_equal(levels["1min"].subare, levels["x20"].subare)


@pytest.mark.parametrize(("crs", "metres"), [(5070, 1), (2264, 1200 / 3937)])
def test_a_ratio_need_not_be_whole_and_measures_are_in_metres(crs, metres):
    flwdir = placed(network((70, 80), sea=0, ends=1), west=1234, north=98765, step=30, crs=crs)
    levels = hs.upscale(flwdir, res="0.1km", factor=1)
    level, size = levels["0.1km"], 100 / metres
    assert_allclose(level.x / size % 1, 0.5)
    assert float(level.subare.sum()) == pytest.approx(70 * 80 * (30 * metres) ** 2, rel=1e-6)
    assert float(levels["x1"].rivlen_ds.max()) == pytest.approx(30 * metres * 2**0.5)
    assert ((abs(level.outx - level.x) <= size / 2) | np.isin(level.flwdir, [0, 255, 247])).all()
    assert_same_bytes(levels, hs.upscale(flwdir, res="0.1km", factor=1, tile=23))


def test_a_level_does_not_depend_on_the_others_or_on_empty_surroundings():
    flwdir = placed(network((60, 60)), west=-0.02, north=0.03)
    alone = hs.upscale(flwdir, res="15s")["15s"]
    boxed = hs.upscale(flwdir, res=["1min", "15s"], bbox=(-3, -0.1, 0.1, 0.1))["15s"]
    assert boxed.x.size == 744
    assert (boxed.flwdir[:, :600] == 247).all()
    for layer in ("flwdir", "outlon", "uparea", "rivlen"):
        assert_array_equal(boxed[layer].sel(x=alone.x, y=alone.y), alone[layer])


@pytest.mark.parametrize(("width", "mouths"), [(360, 1), (359, 2)])
def test_only_a_grid_of_360_degrees_wraps(width, mouths):
    codes = np.full((2, width), 247, np.uint8)
    codes[0, -9:], codes[0, :9] = 1, 1
    flwdir = placed(codes, west=-180, north=0, step=1)
    level = hs.upscale(flwdir, factor=2)["x2"]
    assert int((level.flwdir == 0).sum()) == mouths
    assert float(level.uparea.max()) == pytest.approx(Fine(flwdir).area[0, 0] * 18 / mouths / 1e6)
