"""Whole basins, solved in bundles around any spine."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hydroscale._base.options import RunOptions
from hydroscale._engine.runtime.costs import Workflow
from hydroscale._engine.runtime.destinations import Destination
from hydroscale._engine.runtime.records import make_records
from hydroscale._engine.runtime.runs import Job, start_run
from hydroscale._engine.runtime.stages import stage
from hydroscale._engine.seams import bundles
from hydroscale._kernels.network import forest
from tests.engine.runtime.test_runs import DOMAIN
from tests.reference import least_change

pytestmark = pytest.mark.usefixtures("client")


@dataclass
class Parts:
    """Each five nodes are a part."""

    nodes: np.ndarray
    homes: np.ndarray
    stream_area: int

    def parts_of(self, _, places):
        return places // 5


@stage(tasks=lambda parts: set((parts.nodes["place"] // 5).tolist()), writes=bundles.SENT)
def send(parts, part):
    is_own = parts.nodes["place"] // 5 == part
    bundles.send_part(0, parts.nodes[is_own], parts.homes[is_own], np.empty(0, bundles.DIP), parts.homes[:0])


@stage(reads=[bundles.SOLVED_NODES], on_client=True)
def receive(_):
    result = np.concatenate([bundles.SOLVED_NODES.receive(key) for key in bundles.SOLVED_NODES.keys()])
    return result[result["place"].argsort()]


def solved(receivers, heights, most=np.inf, stream_area=0):
    """The spine is the nodes with more than `most` upstream."""
    receivers, own = np.array(receivers), np.arange(len(heights))
    order = forest.upstream_first(receivers)
    is_spine = forest.accumulate(receivers, order, np.ones(own.size, np.int64)) > most
    sums = {"area": 1, "count": 2, "order": 1, "height": np.array(heights, np.float32)}
    nodes = make_records(bundles.NODE, place=own, receiver=receivers, is_spine=is_spine, **sums)
    steps = [replace(step, on_client=True) for step in (send, *bundles.STAGES, receive)]
    with start_run(Job("test", Destination(), [Workflow(steps, DOMAIN)]), RunOptions()) as run:
        run.execute(steps, Parts(nodes, bundles.find_homes(receivers, order, is_spine, own // 5), stream_area))
        return receive.result()


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 80), reach=st.integers(1, 5), most=st.integers(0, 20))
def test_heights_change_the_least_and_nothing_depends_on_the_spine(seed, size, reach, most):
    random = np.random.default_rng(seed)
    receivers = (np.arange(size) - random.integers(1, reach + 1, size) * (random.random(size) > 0.03)).clip(0)
    heights = random.integers(0, 20, size)
    result = solved(receivers, heights, most)["height"]
    assert (result >= result[receivers]).all()
    assert np.abs(result - heights).sum() == pytest.approx(least_change(receivers, heights))
    heights = np.where(random.random(size) < 0.1, np.nan, heights)
    whole, parted = (solved(receivers, heights, limit, stream_area=9) for limit in (np.inf, most))
    for field in ("area", "count", "height", "order", "base"):
        assert_array_equal(parted[field], whole[field])
    pairs = {
        (*first, *second)
        for first, second in zip(*(own[["home", "end"]].tolist() for own in (whole, parted)), strict=True)
    }
    assert len(pairs) == len(np.unique(parted[["home", "end"]])) == (receivers == np.arange(size)).sum()


def test_a_dam_is_cut_and_a_hole_is_filled():
    assert_array_equal(solved([1, 2, 3, 4, 5, 6, 7, 7], [9, 8, 30, 7, 0, 5, 5, 1])["height"], [9, 8, 8, 7, 5, 5, 5, 1])


def test_a_void_stays_and_does_not_hide_a_rise():
    assert_array_equal(solved([1, 2, 3, 3], [4, 4, np.nan, 6])["height"], [4, 4, np.nan, 4])
