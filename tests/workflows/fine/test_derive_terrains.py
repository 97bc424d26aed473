"""Made terrains whose answers are known. Their pixels are 100 m wide, so a metre on one is 10,000 m3."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.inputs import MOUTH, SEA, SINK, projected
from tests.reference import Network

pytestmark = pytest.mark.usefixtures("client")
ROWS, COLUMNS = np.indices((41, 41))


def crater(depth, wall=5, radius=10):
    """A flat floor at 100 m, a ring `wall` pixels thick, and a low plain that falls to the edges."""
    ring = np.maximum(abs(ROWS - 20), abs(COLUMNS - 20))
    return np.select([ring <= radius, ring <= radius + wall], [100, 100 + depth], 90 - ring)


def count_sinks(heights, **options):
    options = {name: projected(value) if np.ndim(value) else value for name, value in options.items()}
    return int((hs.derive(projected(heights), tile=16, **options).flwdir == SINK).sum())


@pytest.mark.parametrize(("depth", "sinks"), [(49.9, 0), (50.1, 1)])
def test_a_crater_stays_a_sink_if_cutting_its_wall_takes_over_2_500_000_m3(depth, sinks):
    assert count_sinks(crater(depth)) == sinks


def test_a_crater_that_is_cheaper_to_fill_is_judged_by_that():
    well = crater(60, wall=15, radius=0)
    assert [count_sinks(well, inland_volume=volume) for volume in (590_000, 610_000)] == [1, 0]


def test_cutting_and_filling_are_combined_where_that_is_least():
    """Filling the shaft to the floor takes 40 m on one pixel, and cutting from there 10 m on each of 5."""
    heights = crater(10)
    heights[20, 30] = 60
    heights[heights < 95] -= 40 * (heights[heights < 95] != 60)
    assert [count_sinks(heights, inland_volume=volume) for volume in (890_000, 910_000)] == [1, 0]


@pytest.mark.parametrize(
    ("layer", "value", "deepest"), [("tree_cover", 50, 50), ("tree_cover", 51, 100), ("water", 1, 52)]
)
def test_forest_counts_half_and_water_from_its_second_metre(layer, value, deepest):
    """Under water, the floor rises by a metre for nothing, and the wall is cut by one."""
    cover = {layer: np.full(ROWS.shape, value)}
    assert [count_sinks(crater(deepest + more), **cover) for more in (-0.2, 0.2)] == [0, 1]


def test_ice_does_not_count():
    assert count_sinks(crater(900), ice=crater(900) > 100) == 0


def test_a_lake_over_many_tiles_drains_down_its_middle_and_keeps_its_level():
    heights = np.full((31, 120), 30.0)
    heights[3:28, 3:-3], heights[15, -3:] = 10, [10, 9, 8]
    result = hs.derive(projected(heights), tile=9)
    assert_array_equal(result.flwdir, hs.derive(projected(heights)).flwdir)
    assert_array_equal(result.elevtn, heights)
    assert (result.basins.values[heights == 10] == 1).all()
    path = list(Network(result.flwdir.values).path((3, 3)))
    assert path[-1] == (15, 119)
    assert {row for row, column in path if 30 < column < 100} == {15}


def test_only_the_water_layer_keeps_two_parallel_rivers_apart():
    rows, columns = np.indices((21, 60))
    dem = projected(50 - 0.05 * columns + 0.5 * abs(rows - 10))
    water = projected(100 * np.isin(rows, [8, 12]))
    plain, burnt = hs.derive(dem, tile=16), hs.derive(dem, water=water, tile=16)
    assert plain.basins[8, 5] == plain.basins[12, 5]
    assert burnt.basins[8, 5] != burnt.basins[12, 5]
    assert_array_equal(burnt.flwdir[[8, 12]], [[1] * 59 + [MOUTH]] * 2)
    assert_allclose(burnt.elevtn, dem, atol=0.51)  # the burning is not in the result


def test_a_likelier_pixel_lies_below_its_neighbours_however_high_the_dem_has_it():
    """A canopy of 60 m over a river is more than equation 1 takes away."""
    rows, columns = np.indices((11, 30))
    river = rows == 5
    result = hs.derive(projected(50 - columns + 60 * river), water=projected(100 * river))
    assert_array_equal(result.flwdir[5, :-1], 1)
    assert (result.basins[4:7, :-2] == 1).all()


@pytest.mark.parametrize("degrees", [0, 20, 45, 90])
@pytest.mark.parametrize("width", [40, 330, 1200])
def test_a_channel_has_its_width_on_one_centre_line(degrees, width):
    """The water layer is ten times finer than the DEM."""

    def along_and_across(step):
        south, east = (np.indices((6100 // step,) * 2) + 0.5) * step - 3050
        sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        return east * cosine + south * sine, abs(south * cosine - east * sine)

    along, across = along_and_across(100)
    water = projected(along_and_across(10)[1] < width / 2, step=10)
    widths = hs.derive(projected(100 - along / 1000 + across / 100), permanent_water=water, tile=25).rivwth.values
    middle = abs(along) < 1500
    line = widths[middle & (widths > 0)]
    assert_allclose(line, width, atol=25)
    assert line.size == pytest.approx(30 * max(np.cos(np.radians(degrees)), np.sin(np.radians(degrees))), abs=3)
    assert (widths[across > width / 2 + 75] == 0).all()
    assert (widths[middle & (across < width / 2) & (widths <= 0)] == -1).all()


def test_a_small_void_is_land_and_a_large_or_open_one_is_sea():
    heights = 100.0 - COLUMNS
    heights[5:8, 14:18] = heights[20:32, 10:22] = heights[39:, 30] = np.nan
    with pytest.warns(hs.InputWarning, match=r"12 pixels in voids.*row 5, column 14"):
        result = hs.derive(projected(heights), max_void=10, tile=16)
    assert_allclose(result.elevtn[5:8, 14:18], 100 - COLUMNS[5:8, 14:18], atol=0.5)
    assert (result.flwdir[4:9, 13:19] != MOUTH).all()
    assert int((result.flwdir == SEA).sum()) == 146
    assert (result.flwdir[19, 9:23] == MOUTH).all()
