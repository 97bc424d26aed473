"""Optimised hydrography upscaling against IHU, and the exactness of its moves."""

import numba
import numpy as np
import pandas as pd
import pytest

import hydroscale as hs
from hydroscale._kernels.upscaling import ohu
from hydroscale._kernels.upscaling.ohu import moves, objective
from hydroscale._kernels.upscaling.ohu.fits import place_stakes
from hydroscale._kernels.upscaling.tracing import OUTLET
from tests.inputs import SEA, network, placed
from tests.laws import assert_sound, count_crossings
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")


def test_ohu_is_the_default_and_leaves_a_third_of_ihus_errors_and_fewer_with_effort(rivers):
    fine, levels = Fine(rivers), hs.upscale(rivers, factor=3)
    errors = assert_sound(fine, levels["x3"])
    assert '"method": "ohu"' in levels.attrs["settings"]
    assert errors <= hs.upscale(rivers, factor=3, method="ihu")["x3"].flwerr.sum() / 3
    assert count_crossings(levels["x3"]) == 0
    lazy, keen = (int(hs.upscale(rivers, factor=3, effort=effort)["x3"].flwerr.sum()) for effort in (0, 10))
    assert lazy > errors >= keen


def test_the_largest_area_error_is_far_below_ihus(rivers):
    own, other = (hs.upscale(rivers, factor=[3, 4, 5, 6, 8], method=method).children for method in ("ohu", "ihu"))
    ratios = [abs(own[name].upaerr).max() / abs(other[name].upaerr).max() for name in own]
    assert max(ratios) <= 1
    assert np.median(ratios) <= 0.5


@numba.njit
def _stir_and_put_back(block, costs, cells):
    """Sum the changes of cost that hot moves report, and then those of the moves back to the first outlets."""
    first, there, back = block.cells["outlet"].copy(), 0, 0
    for cell in cells:
        there += moves.choose_outlet(block, costs, cell, np.int64(10**5), cell * 4099)
    for cell in cells:  # all are lifted first, since another cell may have claimed a mouth
        outlet = block.cells[cell].outlet
        moves.lift_outlet(block, costs, cell)
        back -= objective.added_cost(block, costs, cell, outlet, objective.find_errors_around(block, costs, cell))
    for cell in cells:
        back += objective.added_cost(block, costs, cell, first[cell], objective.find_errors_around(block, costs, cell))
        moves.put_outlet(block, costs, cell, first[cell])
    return there, back


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "wraps"), [(90, False), (90, True), (6, True), (3, True)])
def test_moves_that_end_where_they_began_cost_nothing(monkeypatch, columns, wraps):
    """Else a repair could keep what is worse, and a descent could go on for ever."""
    sums = []

    def stir(block, costs, *_):
        place_stakes(block, costs.points, costs.fits)
        cells = np.flatnonzero(block.cells["freedom"] >= OUTLET)
        sums.append(_stir_and_put_back(block, costs._replace(peak=int(block.nodes["area"].mean())), cells))

    monkeypatch.setattr(ohu, "repair_troubles", stir)
    rows, step = 90, 360 / columns if wraps else 0.01
    flwdir = placed(network((rows, columns), seed=3, ends=8, wraps=wraps), west=-180, north=45, step=step)
    flwdir = flwdir.assign_coords(y=44.5 - np.arange(rows)).rio.write_crs(4326) if wraps else flwdir
    random = np.random.default_rng(0)
    gauges = pd.DataFrame({"x": random.choice(flwdir.x, 80), "y": random.choice(flwdir.y, 80), "area": np.nan})
    hs.upscale(flwdir, factor=3, gauges=gauges, river_area=0, nodata=SEA, codes="esri")
    assert any(there for there, _ in sums)
    assert all(there + back == 0 for there, back in sums)
