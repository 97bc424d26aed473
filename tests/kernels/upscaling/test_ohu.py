"""Optimised hydrography upscaling against IHU."""

import pytest

import hydroscale as hs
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
