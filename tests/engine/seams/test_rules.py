"""Each rule gives the same on tiles, on chunks and on the whole network at once."""

from dataclasses import dataclass, replace

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hydroscale._base.options import RunOptions
from hydroscale._engine.runtime.costs import Workflow
from hydroscale._engine.runtime.destinations import Destination
from hydroscale._engine.runtime.domains import Domain
from hydroscale._engine.runtime.runs import Job, start_run
from hydroscale._engine.runtime.stages import Stage
from hydroscale._engine.seams import rules
from hydroscale._engine.seams.tiles import SeamPass, Tile
from hydroscale._grid.tiled import TiledGrid
from hydroscale._grid.windows import Partition
from hydroscale._hydrology.analysis.network import Network
from hydroscale._io.codes import decoding_table
from hydroscale._kernels.network import d8
from tests.inputs import networks
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")
# Each as a plain function of a pixel's own value and those of its donors, or that of its receiver.
PLAIN = {
    "UPSTREAM_SUM": sum,
    "UPSTREAM_LEAST": min,
    "PATH_SUM": sum,
    "PATH_HIGHEST": max,
    "FIRST_LABEL": lambda values: values[0] if values[0] >= 0 else values[-1],
}


@dataclass(frozen=True)
class Given(TiledGrid):
    codes: np.ndarray
    values: np.ndarray

    def load(self, tile):
        slices = self.tiles.window(tile).slices_in(self.grid.whole)
        codes = np.pad(self.codes[slices], 1, constant_values=d8.OUTSIDE)
        d8.end_at_coast(codes)
        return Tile(self, tile, codes), [np.pad(self.values[slices], 1)]


def on_tiles(rule, network, values, edge):
    seam_pass, grid = SeamPass("test", rule, np.int64), network.grid
    tiles = Partition.regular(grid.shape, (edge, edge))
    each = {"tasks": lambda _: range(len(tiles)), "on_client": True}
    survey = Stage("survey", lambda own, tile: seam_pass.survey(*own.load(tile)), writes=seam_pass.surveyed, **each)
    finish = Stage("finish", lambda own, tile: seam_pass.finish(*own.load(tile))[0], reads=seam_pass.stitched, **each)
    steps, result = [survey, seam_pass.stitch, finish], np.zeros_like(values)
    with start_run(Job("test", Destination(), [Workflow(steps, Domain(grid, [grid.whole]))]), RunOptions()) as run:
        run.execute(steps, Given(grid, tiles, decoding_table("esri")[network.data.flwdir.values], values))
        for tile, padded in finish.results().items():
            result[tiles.window(tile).slices_in(grid.whole)] = padded[1:-1, 1:-1]
    return result


@pytest.mark.parametrize("name", PLAIN)
@given(flwdir=networks(largest=30), edge=st.integers(5, 30))
def test_a_rule_gives_what_a_plain_walk_does(name, flwdir, edge):
    rule, fine = getattr(rules, name), Fine(flwdir)
    values = np.random.default_rng(edge).integers(-90, 10, flwdir.shape)
    expected = values.copy()
    for pixel in reversed(fine.order) if rule.is_from_upstream else fine.order:
        others = fine.up[pixel] if rule.is_from_upstream else filter(None, [fine.down[pixel]])
        expected[pixel] = PLAIN[name]([values[pixel], *(expected[other] for other in others)])
    network, is_land = Network(flwdir.chunk(edge)), flwdir.values != 247
    network.chunked = replace(network.chunked, scheduler="sync")
    lazy = network.chunked.solve(rule, np.int64, da.from_array(values, edge))
    assert_array_equal(lazy.compute(scheduler="sync")[is_land], expected[is_land])
    assert_array_equal(on_tiles(rule, network, values, edge)[is_land], expected[is_land])
