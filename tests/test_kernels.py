"""Kernels that can be judged on their own."""

from fractions import Fraction

import numba
import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hydroscale._derive.directions import derive_directions
from hydroscale._grid.grid import Grid
from hydroscale._io.codes import TO_MERIT
from hydroscale._kernels import forest
from hydroscale._kernels.least_modification import adjust_elevation
from hydroscale._upscale.pfafstetter import hilbert_index
from tests.inputs import MOUTH, terrain
from tests.reference import Network, least_change


def adjusted(receivers, heights):
    receivers = np.array(receivers)
    return adjust_elevation(receivers, forest.upstream_first(receivers), np.array(heights, np.float32))


def directions(elevation, y_step=1):
    grid = Grid(Fraction(0), Fraction(0), Fraction(1), Fraction(y_step), *elevation.shape, pyproj.CRS(5070).to_wkt())
    return TO_MERIT[derive_directions(elevation, grid)]


def test_kernels_are_compiled_with_bounds_checks():
    assert not numba.config.DISABLE_JIT
    with pytest.raises(IndexError):
        forest.upstream_first(np.array([5]))


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 60), reach=st.integers(1, 5))
def test_adjusted_elevation_never_rises_and_changes_the_least(seed, size, reach):
    random = np.random.default_rng(seed)
    receivers, heights = (np.arange(size) - random.integers(1, reach + 1, size)).clip(0), random.integers(0, 20, size)
    result = adjusted(receivers, heights)
    assert (result >= result[receivers]).all()
    assert np.abs(result - heights).sum() == pytest.approx(least_change(receivers, heights))


def test_a_dam_is_cut_and_a_hole_is_filled():
    assert_array_equal(adjusted([1, 2, 3, 4, 5, 6, 7, 7], [9, 8, 30, 7, 0, 5, 5, 1]), [9, 8, 8, 7, 5, 5, 5, 1])


def test_a_void_stays_and_does_not_hide_a_rise():
    assert_array_equal(adjusted([1, 2, 3, 3], [4, 4, np.nan, 6]), [4, 4, np.nan, 4])


def test_the_hilbert_curve_visits_each_cell_from_a_neighbour():
    rows, columns = np.divmod(np.arange(256), 16)
    order = np.argsort(hilbert_index(rows, columns))
    assert (np.abs(np.diff(rows[order])) + np.abs(np.diff(columns[order])) == 1).all()


@given(seed=st.integers(0, 1000), terrace=st.sampled_from([0.01, 5, 1000]))
def test_derived_directions_lead_each_pixel_out_over_its_lowest_pass(seed, terrace):
    elevation = np.round(terrain((25, 30), seed) / terrace)
    elevation[10:12, 4:9] = np.nan
    codes, padded = directions(elevation), np.pad(elevation, 1, constant_values=np.nan)
    rivers = Network(codes)
    assert len(rivers.order) == np.isfinite(elevation).sum()
    assert {codes[end] for end in rivers.up[None]} == {MOUTH}

    filled = np.where(np.isnan(padded), -np.inf, np.inf)
    for _ in range(elevation.size // 4):
        lowest = np.lib.stride_tricks.sliding_window_view(filled, (3, 3)).min(axis=(2, 3))
        filled[1:-1, 1:-1] = np.fmax(elevation, lowest)
    for pixel in rivers.down:
        assert max(elevation[at] for at in rivers.path(pixel)) == filled[1:-1, 1:-1][pixel]


def test_descent_is_steepest_over_true_distances():
    elevation = np.array([[9, 9, 9], [9, 5, 3], [9, 2, 9]], float)
    assert directions(elevation)[1, 1] == 4
    assert directions(elevation, y_step=2)[1, 1] == 1
