"""What the tests of the methods share to follow the steps of their papers."""

import hydroscale as hs
from tests.inputs import network, placed
from tests.reference import Fine, Network

METRES = {"west": 0, "north": 0, "step": 30, "crs": "EPSG:5070"}


def cell_of(pixel, factor):
    return pixel[0] // factor, pixel[1] // factor


def largest_in_cells(fine, factor, pixels):
    return {cell_of(pixel, factor): pixel for pixel in sorted(pixels, key=lambda at: (fine.uparea[at], -at[0], -at[1]))}


def assert_follows_the_paper(method, plain, seed, factor):
    """`plain` yields each cell with its outlet and its link."""
    flwdir = placed(network((60, 60), seed), **METRES)
    level, fine = hs.upscale(flwdir, factor=factor, method=method)[f"x{factor}"], Fine(flwdir)
    cells, outlets, links = zip(*plain(fine, factor), strict=True)
    assert fine.outlets(level) == dict(zip(cells, outlets, strict=True))
    assert Network(level.flwdir.values).down == dict(zip(cells, links, strict=True))
