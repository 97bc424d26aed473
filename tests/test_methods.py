"""The methods against plain versions of their papers' steps, and against pyflwdir."""

import numpy as np
import pyflwdir
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import network, placed
from tests.laws import assert_sound
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")
METRES = {"west": 0, "north": 0, "step": 30, "crs": "EPSG:5070"}


def cell_of(pixel, factor):
    return pixel[0] // factor, pixel[1] // factor


def largest_in_cells(fine, factor, pixels):
    return {cell_of(pixel, factor): pixel for pixel in sorted(pixels, key=lambda at: (fine.uparea[at], -at[0], -at[1]))}


def plain_eam(fine, factor):
    def is_effective(pixel):
        distances = [abs(index % factor + 0.5 - factor / 2) for index in pixel]
        return min(distances) <= 0.5 or sum(np.sqrt(distances)) < np.sqrt(factor / 2) or fine.down[pixel] is None

    for cell, start in largest_in_cells(fine, factor, filter(is_effective, fine.down)).items():
        beyond = (cell_of(at, factor) for at in fine.path(start) if is_effective(at) and cell_of(at, factor) != cell)
        yield cell, start, next(beyond, None)


def plain_dmm(fine, factor):
    for cell, start in largest_in_cells(fine, factor, fine.down).items():
        corner = np.rint((np.array(start) + 0.5) / factor) * factor
        for end in fine.path(start):
            if cell_of(end, factor) != cell and np.abs(np.array(end) + 0.5 - corner).max() > factor / 2:
                break
        yield cell, start, None if end == start else cell_of(end, factor)


@pytest.mark.parametrize(("method", "plain"), [("eam", plain_eam), ("dmm", plain_dmm)])
@given(seed=st.integers(0, 1000), factor=st.sampled_from([4, 6, 10, 30]))
def test_links_and_outlets_follow_the_paper(method, plain, seed, factor):
    flwdir = placed(network((60, 60), seed), **METRES)
    level, fine = hs.upscale(flwdir, factor=factor, method=method)[f"x{factor}"], Fine(flwdir)
    cells, outlets, links = zip(*plain(fine, factor), strict=True)
    assert fine.outlets(level) == dict(zip(cells, outlets, strict=True))
    assert Network(level.flwdir.values).down == dict(zip(cells, links, strict=True))


@pytest.fixture(scope="module")
def rivers():
    codes = network((300, 300), sea=0, ends=20, smoothness=1.5)
    return placed(np.where(codes == 255, 0, codes).astype(np.uint8), **METRES)


def count_short(level, factor):
    return int(((level.rivlen_ds > 0) & (level.rivlen_ds < 0.25 * factor * 30)).sum())


def test_ihu_has_no_more_errors_than_pyflwdirs_and_far_fewer_than_eam(rivers):
    peer = pyflwdir.from_array(rivers.values, ftype="d8")
    peer_errors = (peer.upscale_error(*peer.upscale(6, method="ihu")) == 0).sum()
    errors = assert_sound(Fine(rivers), hs.upscale(rivers, factor=6, method="ihu")["x6"], 6)
    assert 0 < errors <= peer_errors
    assert errors < hs.upscale(rivers, factor=6, method="eam")["x6"].flwerr.sum() / 4


def test_each_threshold_of_ihu_has_its_effect(rivers):
    def run(**options):
        return hs.upscale(rivers, factor=10, method="ihu", **options)["x10"]

    usual = run()
    assert count_short(run(min_area=0.02), 10) < count_short(usual, 10) < count_short(run(min_length=0), 10)
    assert (run(effective_radius=1).outx != usual.outx).any()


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


def test_the_four_largest_basins_get_the_even_groups():
    level = hs.upscale(placed(network((80, 80), ends=30, sea=0)), factor=4)["x4"]
    is_pit = np.isin(level.flwdir, [0, 255])
    groups = level.group.values[is_pit][np.argsort(-level.uparea.values[is_pit])]
    assert sorted(groups[:4]) == [2, 4, 6, 8]
    assert set(groups[4:]) <= {1, 3, 5, 7, 9}
