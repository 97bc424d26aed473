"""Comparing a fine map with another and with mapped rivers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from shapely import LineString, Point, box

import hydroscale as hs
from tests.inputs import MOUTH, centre, features, network, placed, projected
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")


def combs(divide, step=100):
    """Two rivers that run east, along the first and the last row of 4 km square. The divide is a row of 100 m."""
    size = 4000 // step
    codes = np.where(np.indices((size, size))[0] < divide * 100 // step, 64, 4)
    codes[[0, -1]] = [1] * (size - 1) + [MOUTH]
    return projected(codes, step).astype(np.uint8)


@pytest.mark.parametrize("step", [100, 50])
def test_a_moved_divide_shows_in_areas_and_basins(step):
    tables = hs.validate(combs(30), combs(24, step), res="200m", min_area=11.9)
    assert_allclose(tables["uparea"], [[3900, -100, 12, 9.6, 0.25]], rtol=1e-6)
    expected = [[1, 3950, -50, 12, 1, 9.6, 24 / 30], [2, 3950, -3950, 4, 2, 6.4, 10 / 16]]
    assert_allclose(tables["basins"], expected)


@settings(max_examples=3)
@given(seed=st.integers(0, 1000), tile=st.integers(10, 30))
def test_the_tables_equal_a_plain_count_for_any_tiles(seed, tile):
    maps = [placed(network((40, 50), seed + offset)) for offset in (0, 1)]
    tables = hs.validate(*maps, res="6s", min_area=0.5, basins=3, tile=tile)
    own, other = (Fine(flwdir) for flwdir in maps)
    ends = sorted(own.up[None], key=own.uparea.get, reverse=True)[:3]
    ours, theirs = (
        fine.as_map(fine.first_met({end: end[0] * 50 + end[1] for end in fine.up[None]})) for fine in (own, other)
    )
    for (row, column), index in zip(ends, tables["basins"].csi, strict=True):
        basin = ours == row * 50 + column
        partner = max((theirs == label for label in np.unique(theirs)), key=lambda area: own.area[area & basin].sum())
        assert index == pytest.approx(own.area[basin & partner].sum() / own.area[basin | partner].sum())

    ours, theirs = (fine.as_map(fine.uparea, 0).reshape(20, 2, 25, 2).max(axis=(1, 3)) / 1e6 for fine in (own, other))
    errors = [
        min((ours[row, column] / near[near > 0] - 1), key=abs)
        for row, column in np.argwhere(ours > 0.5)
        for near in [np.pad(theirs, 2)[row : row + 5, column : column + 5]]
    ]
    assert_allclose(tables["uparea"].relative_error, errors, atol=1e-6)


def test_the_distance_of_mapped_rivers_to_the_streams(tmp_path):
    line = LineString([(2000, -180), (3000, -180)])
    rivers = features(line, Point(centre(36, 30)), Point(-500, 0), Width_m=[260, None, 5])
    rivers.to_crs(4326).to_file(tmp_path / "rivers.gpkg")
    table = hs.validate(combs(30), rivers=tmp_path / "rivers.gpkg", width_column="width_m", stream_area=1)["rivers"]
    assert table.feature.tolist() == [1] * 10 + [2]
    assert_allclose(table.distance, [130] * 10 + [300], atol=0.01)
    assert_allclose(table.relative_error, [0.5] * 10 + [np.nan], atol=1e-4)
    assert table.uparea.iloc[-1] == pytest.approx(3.1, abs=0.11)
    from_frame = hs.validate(combs(30), rivers=rivers, width_column="Width_m", stream_area=1, tile=16)["rivers"]
    pd.testing.assert_frame_equal(from_frame.drop(columns="uparea"), table.drop(columns="uparea"), atol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to compare with"),
        ({"reference": placed(network((9, 9)))}, "shares no land"),
        ({"reference": combs(9), "basins": 0}, "basins must be a whole number"),
        ({"rivers": features(Point(-500, 0))}, "no river on the land"),
        ({"rivers": features(box(0, -500, 500, 0))}, "Feature 1 .* is a polygon"),
        ({"rivers": features(Point(5, -5), wide=[1]), "width_column": "w"}, "no column 'w'.* wide"),
        ({"rivers": features(Point(5, -5), w=["broad"]), "width_column": "w"}, "Feature 1 .* 'broad'"),
    ],
)
def test_what_cannot_be_compared_is_named(options, message):
    with pytest.raises(hs.InputError, match=message):
        hs.validate(combs(30), **options)
