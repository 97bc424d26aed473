"""The methods against plain versions of their papers' steps, and against pyflwdir."""

from itertools import pairwise

import numpy as np
import pyflwdir
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import STEPS, network, placed
from tests.laws import assert_sound, count_crossings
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
    codes = network((300, 300), sea=0, ends=20, smoothness=5)
    return placed(np.where(codes == 255, 0, codes).astype(np.uint8), **METRES)


def count_short(level, factor):
    return int(((level.rivlen_ds > 0) & (level.rivlen_ds < 0.25 * factor * 30)).sum())


def test_ihu_has_no_more_errors_than_pyflwdirs_and_far_fewer_than_eam(rivers):
    peer = pyflwdir.from_array(rivers.values, ftype="d8")
    peer_errors = (peer.upscale_error(*peer.upscale(3, method="ihu")) == 0).sum()
    errors = assert_sound(Fine(rivers), hs.upscale(rivers, factor=3, method="ihu")["x3"])
    assert 0 < errors <= peer_errors
    assert errors < hs.upscale(rivers, factor=3, method="eam")["x3"].flwerr.sum() / 4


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


def test_ohu_is_the_default_and_leaves_a_third_of_ihus_errors_and_fewer_with_effort(rivers):
    fine, levels = Fine(rivers), hs.upscale(rivers, factor=3)
    errors = assert_sound(fine, levels["x3"])
    assert '"method": "ohu"' in levels.attrs["settings"]
    assert errors <= hs.upscale(rivers, factor=3, method="ihu")["x3"].flwerr.sum() / 3
    assert count_crossings(levels["x3"]) == 0
    lazy, keen = (int(hs.upscale(rivers, factor=3, effort=effort)["x3"].flwerr.sum()) for effort in (0, 10))
    assert lazy > errors >= keen


def plain_flow(fine, factor, threshold):
    """Steps 1 and 2, with the exits of at least a fiftieth of a cell as the candidates on the border."""
    candidates = {}
    for pixel in sorted(fine.down, key=lambda at: (-fine.uparea[at], at)):
        cell, target = cell_of(pixel, factor), fine.down[pixel]
        if (target is None or cell_of(target, factor) != cell) and fine.uparea[pixel] >= 0.02 * (30 * factor) ** 2:
            candidates.setdefault(cell, []).append(pixel)
    while True:
        owners = {pixels[0]: cell for cell, pixels in candidates.items()}
        ends = {pixel: next((end for end in fine.downstream(pixel) if end[0] in owners), None) for pixel in owners}
        rejected = {owners[at] for at, length in filter(None, ends.values()) if length < threshold and fine.down[at]}
        rejected = [cell for cell in rejected if len(candidates[cell]) > 1]
        if not rejected:
            return {cell: (pixel, ends[pixel] and owners[ends[pixel][0]]) for pixel, cell in owners.items()}
        for cell in rejected:
            del candidates[cell][0]


@pytest.mark.parametrize(("factor", "min_length"), [(5, None), (10, None), (10, 0.9)])
def test_flow_follows_the_paper_and_has_no_area_error(rivers, factor, min_length):
    flwdir = placed(rivers.values[10:110, 10:110], west=3000, north=-3000, step=30, crs=5070)
    level, fine = hs.upscale(flwdir, factor=factor, method="flow", min_length=min_length)[f"x{factor}"], Fine(flwdir)
    links, outlets = Network.of_level(level).down, fine.outlets(level)
    expected = plain_flow(fine, factor, (min_length or 0.5) * factor * 30)
    assert {cell: (outlets[cell], links[cell]) for cell in links} == expected
    assert any(link and np.abs(np.subtract(cell, link)).max() > 1 for cell, link in links.items())
    assert "flwdir" not in level
    assert (level.upaerr == 0).all()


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
