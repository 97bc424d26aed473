"""Whole basins, solved in bundles around any spine."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hydroscale._engine import bundles
from hydroscale._engine.scratch import Scratch, make_records
from hydroscale._kernels.network import forest
from tests.reference import least_change

HERE = SimpleNamespace(run=lambda _, task, plan, keys: {key: task(plan, key, *rest) for key, rest in keys.items()})


@pytest.fixture
def solved(tmp_path_factory):
    """Each five nodes are a part. The spine is those with more than `most` nodes upstream."""

    def solve(receivers, heights, most=np.inf, stream_area=0):
        receivers, own = np.array(receivers), np.arange(len(heights))
        network = bundles.Network(Scratch(tmp_path_factory.mktemp("bundles")), lambda places: places // 5, stream_area)
        order = forest.upstream_first(receivers)
        is_spine = forest.accumulate(receivers, order, np.ones(own.size, np.int64)) > most
        sums = {"area": 1, "count": 2, "order": 1, "height": np.array(heights, np.float32)}
        nodes = make_records(bundles.NODE, place=own, receiver=receivers, is_spine=is_spine, **sums)
        homes = bundles.find_homes(receivers, order, is_spine, own // 5)
        post = partial(network.post, dips=np.empty(0, bundles.DIP), dip_homes=own[:0])
        mail = {(0, part): post(part, nodes[own // 5 == part], homes[own // 5 == part]) for part in set(own // 5)}
        result = np.concatenate([network.receive(slips) for slips in bundles.solve(HERE, [network], mail)[0].values()])
        return result[result["place"].argsort()]

    return solve


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 80), reach=st.integers(1, 5), most=st.integers(0, 20))
def test_heights_change_the_least_and_nothing_depends_on_the_spine(solved, seed, size, reach, most):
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


def test_a_dam_is_cut_and_a_hole_is_filled(solved):
    assert_array_equal(solved([1, 2, 3, 4, 5, 6, 7, 7], [9, 8, 30, 7, 0, 5, 5, 1])["height"], [9, 8, 8, 7, 5, 5, 5, 1])


def test_a_void_stays_and_does_not_hide_a_rise(solved):
    assert_array_equal(solved([1, 2, 3, 3], [4, 4, np.nan, 6])["height"], [4, 4, np.nan, 4])
