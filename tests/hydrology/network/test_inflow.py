"""Water that enters a grid from outside, as a given upstream area shows it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import network, placed
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")


@pytest.mark.parametrize("tile", [None, 17])
def test_inflow_from_outside_is_taken_from_the_upstream_area(tile):
    whole = placed(network((90, 90), sea=0, ends=1))
    uparea, part = hs.accumulate(whole).uparea.astype(np.float32), whole[20:70, 20:70]
    level, alone = (hs.upscale(part, factor=5, uparea=given, tile=tile)["x5"] for given in (uparea, None))
    at_outlets = uparea.sel(x=level.outlon, y=level.outlat, method="nearest").values
    assert_allclose(level.uparea - level.upaerr, at_outlets, rtol=1e-4)
    assert level.uparea.max() > 1.2 * alone.uparea.max()
    assert 0 < level.subare.min() < level.subare.sum() <= Fine(part).area.sum()


def test_an_upstream_area_that_shows_no_inflow_changes_nothing():
    flwdir = placed(network((50, 50)))
    given = hs.upscale(flwdir, factor=5, uparea=hs.accumulate(flwdir).uparea.astype(np.float32))
    assert_array_equal(given["x5"].uparea, hs.upscale(flwdir, factor=5)["x5"].uparea)
