"""Dominant river tracing: its rules on drawn rivers, and its layers."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import STEPS, network, placed
from tests.kernels.upscaling.papers import METRES, cell_of
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")


def test_drt_has_fewer_area_errors_than_eam(rivers):
    def count_wrong(method):
        level = hs.upscale(rivers, factor=3, method=method)["x3"]
        return int((abs(level.upaerr) > 0.01 * (level.uparea - level.upaerr)).sum())

    assert count_wrong("drt") < 0.8 * count_wrong("eam")


def drawn(shape, *rivers):
    """Rivers through corner points, with no land beside them."""
    codes = np.full(shape, 247, np.uint8)
    by_step = {step: code for code, step in STEPS.items()}
    for corners in rivers:
        for start, stop in pairwise(corners):
            step, at = tuple(np.sign(np.subtract(stop, start)).tolist()), start
            while at != stop:
                codes[at], at = by_step[step], (at[0] + step[0], at[1] + step[1])
        codes[corners[-1]] = 0
    return codes


def drt_of(codes):
    return hs.upscale(placed(codes, **METRES), factor=10, method="drt")["x10"]


def test_drt_skips_a_clipped_corner_and_measures_between_centroids():
    level = drt_of(drawn((30, 30), [(0, 8), (9, 8), (11, 8), (11, 15), (29, 15)], [(15, 0), (15, 15), (29, 15)]))
    assert_array_equal(level.flwdir, [[2, 247, 247], [1, 4, 247], [247, 0, 247]])
    # From the source by way of the middle of the river in the centre cell to the mouth.
    assert_allclose(level.rivlen_mid.values[[0, 1, 2], [0, 1, 1]].sum(), 36 * 30)
    assert level.rivlen_mid[2, 1] == 0


def test_drt_leaves_a_cell_where_a_sinuous_river_finally_does():
    level = drt_of(drawn((20, 20), [(0, 5), (2, 5), (2, 18), (6, 18), (6, 5), (19, 5)]))
    assert_array_equal(level.flwdir, [[4, 16], [0, 247]])


def test_drt_diverts_the_lesser_of_two_parallel_rivers_and_recovers_its_mouth():
    codes = np.full((70, 30), 1, np.uint8)
    codes[:, 13], codes[:, 14:17], codes[:, 17], codes[:, 18:] = 4, 16, 4, 16
    codes[30:, 18:], codes[30:, 29] = 1, 0  # small streams east of the lower course
    codes[69, [13, 17]] = 0
    codes[:30, 17], codes[:30, 18:24], codes[:29, 24] = 16, 1, 4
    codes[29, 18:25], codes[29, 17] = 16, 4
    level, fine = drt_of(codes), Fine(placed(codes, **METRES))
    coarse = Network(level.flwdir.values)
    assert list(coarse.path((0, 1)))[-1] == (6, 1)
    lesser = list(coarse.path((0, 2)))
    assert (6, 1) not in lesser
    assert level.uparea[lesser[-1]] > 0.8 * fine.uparea[69, 17] / 1e6


def test_drt_gives_the_fraction_of_each_cell_in_its_basin():
    flwdir = placed(network((50, 64), ends=12))
    levels, fine = hs.upscale(flwdir, factor=8, method="drt", unit_catchments=True, tile=21), Fine(flwdir)
    level = levels["x8"]
    catchments = fine.first_met({pixel: cell for cell, pixel in fine.outlets(level).items()})
    numbers = {pixel: cell[0] * 8 + cell[1] + 1 for pixel, cell in catchments.items() if cell}
    assert_array_equal(levels["unit_catchments"]["x8"], fine.as_map(numbers, 0))
    inside, whole, basins = np.zeros((7, 8)), np.zeros((7, 8)), level.basins.values
    for pixel in np.ndindex(flwdir.shape):
        cell, drains_to = cell_of(pixel, 8), catchments.get(pixel)
        whole[cell] += fine.area[pixel]
        inside[cell] += fine.area[pixel] * (drains_to is not None and basins[drains_to] == basins[cell])
    assert_allclose(level.basfrc, np.where(basins > 0, inside / whole, np.nan), rtol=1e-6)
    assert level.basfrc.min() < 0.5
