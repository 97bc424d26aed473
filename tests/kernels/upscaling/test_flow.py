"""The FLOW method against a plain version of its paper's steps."""

import numpy as np
import pytest

import hydroscale as hs
from tests.inputs import placed
from tests.kernels.upscaling.papers import cell_of
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")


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
