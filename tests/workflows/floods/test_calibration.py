"""Fitting n, the bottom shift, and the comparison with surveyed cross-sections."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hydroscale as hs
from tests.inputs import projected, valley

pytestmark = pytest.mark.usefixtures("client")
STAGES = "0:15:0.1"


@pytest.fixture(scope="module")
def shelf(client):
    """A V-shaped valley whose lowest 2.1 m the DEM misses, as if they were under water."""
    dem, stream = valley(bottom=10)
    codes = projected(np.select([stream > 0, np.indices(dem.shape)[1] < 100], [4, 1], 16), step=1)
    terrain = hs.hand(dem, streams=stream, flwdir=codes, routing="d8", min_length=0)
    return dem, terrain, hs.rating(terrain, manning=0.05, stages=STAGES)


def test_gaugings_give_back_a_known_n(shelf, command, tmp_path):
    _, terrain, rating = shelf
    truth = hs.rating(terrain, manning=0.037, stages="0.55:9:0.7")[["reach", "stage", "discharge"]]
    rating.to_csv(tmp_path / "rating.csv")
    truth.assign(stage=truth.stage + np.resize([0.02, -0.02], len(truth))).to_csv(tmp_path / "gaugings.csv")
    paths = [tmp_path / name for name in ("rating.csv", "gaugings.csv", "fits.csv", "fits.png")]
    assert command("calibrate", *paths[:3], "--plot", paths[3])[0] == 0
    fit = pd.read_csv(paths[2]).iloc[0]
    assert (fit.manning, fit.rmse, fit.points) == (pytest.approx(0.037, rel=0.005), pytest.approx(0.03, abs=0.01), 13)
    assert paths[3].stat().st_size > 10_000
    calibrated = hs.rating(terrain, manning=0.05, stages="0.55:9:0.7", calibration=paths[2])
    assert_allclose(calibrated.discharge, truth.discharge, rtol=0.005)
    with pytest.raises(hs.InputError, match="calibrated already"):
        hs.calibrate(calibrated, truth)


def test_the_median_of_the_sections_gives_the_bottom_shift_and_n(shelf):
    _, terrain, rating = shelf
    truth = hs.rating(terrain, manning=0.043, stages="0:8:1")
    median = truth.assign(stage=truth.stage + 0.64, discharge=truth.discharge + 22)
    sections = [
        median.assign(stage=median.stage + shift, section=name) for name, shift in zip("abc", (-0.3, 0, 2), strict=True)
    ]
    fit = hs.calibrate(rating, pd.concat(sections), depth_shift=0.64)
    assert_allclose(fit[["manning", "discharge_shift", "points"]], [[0.043, 22, 8]], rtol=1e-3)
    calibrated = hs.rating(terrain, manning=0.05, stages="0:8:1", calibration=fit)
    assert_allclose(calibrated[["depth", "discharge"]], median[["stage", "discharge"]], rtol=1e-3)


def test_a_fit_beyond_the_curve_is_remarked_on(shelf):
    with pytest.warns(hs.InputWarning, match="reach 1 passes the top"):
        hs.calibrate(shelf[2], pd.DataFrame({"reach": [1], "stage": [30], "discharge": [9000]}))


def survey(row, side, name):
    offsets = np.array([-60, 0, 60])
    return pd.DataFrame(
        {"section": name, "x": 100.5 + offsets, "y": -row - 0.5, "z": 7.9 - 0.001 * row + side * abs(offsets)}
    )


def test_surveyed_sections_show_the_missing_bed_and_confirm_the_widths(shelf):
    dem, terrain, rating = shelf
    checks = hs.compare_sections(
        terrain, rating, pd.concat([survey(50, 0.2, "02"), survey(5, 0.2, "01")]), dem=dem - 0.5
    )
    assert checks["profile"][["section", "distance"]].values.tolist() == [["01", 54], ["02", 9]]
    assert_allclose(checks["reaches"][["bed_error", "dem_bed_error", "depth_shift"]], [[2.1, 1.6, 2.1]], atol=1e-3)
    assert abs(checks["widths"].width_error).max() < 1.01  # a pixel
    assert checks["widths"].depth.max() == pytest.approx(12, abs=0.11)


def test_sections_count_by_the_distance_between_them(shelf):
    sections = pd.concat([survey(0, 0.1, "a"), survey(10, 0.2, "b"), survey(50, 0.4, "c")])
    widths = hs.compare_sections(*shelf[1:], sections)["widths"]
    assert_allclose(widths.surveyed_width / widths.depth, (5 * 20 + 25 * 10 + 20 * 5) / 50)
    assert_allclose(widths[["narrowest", "widest"]], np.outer(widths.depth, [5, 20]))
    with pytest.raises(hs.InputError, match="Section a crosses no stream"):
        hs.compare_sections(*shelf[1:], sections.assign(x=sections.x / 2))
