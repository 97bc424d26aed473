"""`accumulate` against a plain sum and against pyflwdir."""

import re

import numpy as np
import pyflwdir
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import network, networks, placed, saved, terrain, zigzag
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client", "large_tiles")


@given(flwdir=networks(), tile=st.integers(14, 50))
def test_sums_equal_a_plain_walk_for_any_tiles(flwdir, tile):
    fine, weights = Fine(flwdir), flwdir.copy(data=terrain(flwdir.shape, 1).astype(float) / 7)
    result = hs.accumulate(flwdir, weights=weights, tile=tile)
    assert_allclose(result.uparea, fine.as_map(fine.uparea) / 1e6, rtol=1e-7)
    assert_array_equal(result.upgrid, fine.as_map(fine.accumulate(np.ones(flwdir.shape)), 0))
    assert_allclose(result.upsum, fine.as_map(fine.accumulate(weights.values)), atol=1e-9)
    xr.testing.assert_equal(result, hs.accumulate(flwdir, weights=weights))


def test_counts_equal_pyflwdirs_over_several_chunks():
    codes = network((30, 1100), sea=0.2)
    codes[codes == 255] = 0
    expected = pyflwdir.from_array(codes, ftype="d8").upstream_area()
    assert_array_equal(hs.accumulate(placed(codes), tile=200).upgrid, expected.clip(0))


def test_a_river_that_crosses_a_seam_600_times_needs_no_more_passes(capsys):
    def run(length):
        result = hs.accumulate(
            placed(np.pad(zigzag(length), ((0, 0), (510, 0)), constant_values=247)), tile=512, verbose=True
        )
        return int(result.upgrid.max()), re.findall(r"^(\w+ \w+) +\d+ task", capsys.readouterr().err, re.MULTILINE)

    stages = ["survey tiles", "stitch tiles", "create layers", "finish tiles"]
    assert run(2) == (2, stages)
    assert run(601) == (601, stages)


def test_missing_weights_count_as_zero_with_a_warning():
    flwdir = placed(np.array([[1, 1, 0]] * 2, np.uint8))
    with pytest.warns(hs.InputWarning, match="no value for 1 land pixels"):
        result = hs.accumulate(flwdir, weights=flwdir.copy(data=[[2, np.nan, 3], [1e-9, 1e9, -1e9]]))
    assert_allclose(result.upsum, [[2, 2, 5], [1e-9, 1e9, 1e-9]], rtol=1e-9)


def test_the_command_writes_what_the_function_returns(command, tmp_path):
    path = saved(tmp_path / "dir.tif", network((20, 30)))
    assert command("accumulate", path, tmp_path / "out.zarr", "--weights", path)[0] == 0
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "out.zarr"), hs.accumulate(path, weights=path))
