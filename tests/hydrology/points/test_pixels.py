"""The search for the pixel of a point, against one that weighs every pixel."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydroscale as hs
from tests.inputs import SEA, networks, placed
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client", "large_tiles")


def choose(fine, x, y, area, distance, least_area):
    """Give the pixel of a point, or how its reason begins."""
    row = int(np.clip((fine.transform.f - y) // fine.step, 0, fine.y.size - 1))
    across, along = (side / fine.step for side in fine.sides(row)[:2])
    east = (fine.x - x + 180) % 360 - 180 if fine.is_geographic else fine.x - x
    metres = np.hypot(east * across, (fine.y[:, None] - y) * along)
    least, most = (least_area, math.inf) if math.isnan(area) else (0.7 * area, 1.3 * area)
    km2 = {pixel: size / 1e10 for pixel, size in fine._sizes.items()}  # rounded, since ties at two thirds are common
    fitting = {own for own in km2 if least <= km2[own] <= most and metres[own] <= 2 * distance}

    def river_of(pixel):
        while fine.down[pixel] in fitting and km2[pixel] >= 2 / 3 * km2[fine.down[pixel]]:
            pixel = fine.down[pixel]
        return pixel

    errors = {own: np.nan_to_num(abs(km2[own] / area - 1) / 0.3) for own in fitting}
    costs = sorted((errors[own] + metres[own] / distance, own) for own in fitting if metres[own] <= distance)
    if not costs:
        return "no river"
    cost, best = costs[0]
    holder = (fine.transform.f - y) // fine.step, (x - fine.transform.c) // fine.step
    if best == holder and abs(km2[best] - area) <= fine.area[best] / 2e6:
        return best
    close = (pixel for own, pixel in costs if own < cost + min(cost + 0.01, 0.1))
    return "two rivers" if any(river_of(pixel) != river_of(best) for pixel in close) else best


@settings(max_examples=6)
@given(networks(40), st.integers(0, 1000), st.sampled_from([2.1, 6.3, 25.7]), st.sampled_from([9, 16, 200]))
@pytest.mark.filterwarnings("ignore:No gauge of")
def test_points_get_the_cheapest_pixel_unless_another_river_is_about_as_cheap(flwdir, seed, pixels, tile):
    fine, random = Fine(flwdir), np.random.default_rng(seed)
    land = random.choice(list(fine.down), 60)
    x, y = np.array([fine.x[land[:, 1]], fine.y[land[:, 0]]]) + random.normal(0, fine.step, (2, 60))
    areas = [fine.uparea[tuple(pixel)] / 1e6 * random.choice([1.01, 1.17, 3.1, np.nan]) for pixel in land]
    distance, least = pixels * fine.sides(0)[1], 5.5 * fine.area[0, 0] / 1e6
    table = pd.DataFrame({"x": x, "y": y, "area": areas})
    levels = hs.upscale(
        flwdir, nodata=SEA, factor=8, method="eam", gauges=table, max_distance=distance, river_area=least, tile=tile
    )
    found = levels["x8/points"].to_dataset(inherit=False).to_dataframe()
    for point, row in zip(table.itertuples(index=False), found.itertuples(), strict=True):
        if isinstance(expected := choose(fine, *point, distance, least), str):
            assert expected in row.reason
            assert (row.row, row.column) == (-1, -1)
        else:
            assert (row.fine_y, row.fine_x) == pytest.approx((fine.y[expected[0]], fine.x[expected[1]]), abs=1e-9), (
                row.reason
            )


def test_a_point_in_a_pixel_that_has_its_area_is_in_no_doubt():
    """Every pixel of the top row drains only itself, and a table has rounded that area."""
    flwdir = placed(np.full((6, 6), 4, np.uint8), west=0, north=0, step=60, crs="EPSG:5070")
    gauges = pd.DataFrame({"x": [150, 150], "y": [-30, 20], "area": 0.004})
    table = hs.upscale(flwdir, factor=3, method="eam", gauges=gauges, codes="esri")["x3/points"]
    assert table.fine_x[0] == 150
    assert "two rivers" in table.reason[1].item()
