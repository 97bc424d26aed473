"""Iterative hydrography upscaling against pyflwdir, and the effect of its thresholds."""

import pyflwdir
import pytest

import hydroscale as hs
from tests.laws import assert_sound
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")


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
