"""Rating curves, against the paper, analytic valleys and a plain count."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from hydroscale._workflows.floods.rating.hydraulics import manning_discharge, section_of
from tests.inputs import placed, projected, terrain, valley
from tests.reference import Fine
from tests.workflows.floods.test_hand_laws import reaches_of

pytestmark = pytest.mark.usefixtures("client")
# Table 1 of Zheng et al. (2018): surface, bed and volume in 10,000s, then width, perimeter, radius and discharge.
TABLE_1 = [
    (7.87, 7.87, 0, 38.29, 38.29, 0, 0),
    (15.91, 15.98, 37.12, 77.42, 77.75, 2.32, 282),
    (22.00, 22.16, 95.06, 107.05, 107.85, 4.29, 1085),
    (33.44, 33.77, 175.87, 162.70, 164.31, 5.21, 2286),
    (55.43, 55.93, 311.58, 269.76, 272.18, 5.57, 4236),
    (76.66, 77.37, 513.95, 373.06, 376.50, 6.64, 7856),
    (100.36, 101.25, 781.03, 488.37, 492.70, 7.71, 13190),
    (123.21, 124.27, 1123.53, 599.57, 604.70, 9.04, 21093),
    (146.05, 147.16, 1534.47, 710.72, 716.12, 10.43, 31682),
]


@pytest.fixture(scope="module")
def hills(client):
    return hs.hand(placed(terrain((60, 70), 3) / 5), min_area=0.2, max_length=600)


@pytest.fixture(scope="module")
def floodplain(client):
    """A channel 5 m wide and 2 m deep, in a plain of 196 m."""
    row, column = np.indices((40, 201))
    offset = abs(column - 100)
    dem = projected(10 - 0.001 * row + 2 * (offset > 2), step=1)
    codes = projected(np.select([offset == 0, column < 100], [4, 1], 16), step=1)
    return hs.hand(dem, streams=projected(offset == 0, step=1), flwdir=codes, routing="d8", min_length=0)


def conveyance(area, perimeter):
    return area * (area / perimeter) ** (2 / 3) * 0.001**0.5


def test_the_papers_table_follows_from_its_sums():
    surface, bed, volume, *expected = np.transpose(TABLE_1)
    section = section_of(1e4 * surface, 1e4 * bed, 1e4 * volume, np.array(2055))
    found = [section[name] for name in ("top_width", "wetted_perimeter", "hydraulic_radius")]
    assert_allclose([*found, manning_discharge(section, np.array(0.001976), np.array(0.05))], expected, rtol=0.002)
    assert_allclose(section["wet_area"][:5], [0, 180.65, 462.56, 855.84, 1516.21], rtol=0.001)
    assert_allclose(section["wet_area"][5:], [2500.99, 3800.62, 5467.3, 7467.0], rtol=0.001)  # misprinted there


@pytest.mark.parametrize("bottom", [0, 10])
def test_v_shaped_and_trapezoidal_valleys_give_their_analytic_curves(bottom):
    dem, stream = valley(bottom)
    # The bed falls a little to its middle, or its columns would run side by side to the edge.
    dem = dem + 1e-4 * abs(dem.x - 100.5).clip(max=bottom) * 20 * (bottom > 0)
    terrain = hs.hand(dem.astype("f4").transpose("y", "x"), streams=stream, routing="d8" if bottom else "dinf")
    curve = hs.rating(terrain, manning=0.04, stages="6:18:1.5")
    width, stage = (2 * bottom + 1) * (bottom > 0), curve.stage
    area, perimeter = stage * (width + 5 * stage), width + 2 * stage * 26**0.5
    expected = [width + 10 * stage, area, perimeter, conveyance(area, perimeter) / 0.04]
    assert_allclose(curve[["top_width", "wet_area", "wetted_perimeter", "discharge"]].T, expected, rtol=0.02)


def test_every_row_equals_a_plain_count_for_any_tiles(hills):
    stages, fine, reaches = [0, 0.5, 1.25, 4], Fine(hills["flwdir"]), reaches_of(hills)
    table, hand = hs.rating(hills, manning=0.05, stages=stages, tile=17), hills["hand"].values.astype(float)
    pd.testing.assert_frame_equal(table, hs.rating(hills, manning=0.05, stages=stages), check_exact=True)
    assert len(table) == 4 * len(reaches) > 100
    beds, highest = fine.area * np.hypot(1, hills["slope"].values), 0
    for row in table.itertuples():
        wet, reach = (
            (hills["catchments"].values == row.reach) & ((hand < row.stage) | (hand == 0)),
            reaches.loc[row.reach],
        )
        sums = [wet.sum(), fine.area[wet].sum(), beds[wet].sum(), (fine.area * (row.stage - hand))[wet].sum()]
        assert [row.cells, row.surface_area, row.bed_area, row.volume] == pytest.approx(sums)
        flow = sums[3] / reach.length * (sums[3] / sums[2]) ** (2 / 3) * reach.slope**0.5 / 0.05
        highest = max(flow, highest * (row.stage > 0))
        assert (row.discharge, row.corrected) == (pytest.approx(highest), flow < highest)


def test_discharge_never_falls_where_the_floodplain_starts(floodplain):
    curve = hs.rating(floodplain, stages="0:3:0.05")
    assert curve.discharge.is_monotonic_increasing
    assert 2 <= curve.stage[curve.corrected].min() <= 2.05
    assert curve.discharge[curve.corrected].nunique() == 1
    assert curve.corrected.sum() < 5


def test_channel_and_floodplain_convey_apart(floodplain):
    options = {"stages": [1, 2.01, 3], "bankfull": 1.5, "manning": 0.03}
    curve = hs.rating(floodplain, floodplain_manning=0.1, **options)
    plain = conveyance(196 * (curve.stage - 2).clip(0), 194 + 2 * 5**0.5)
    assert_allclose(curve.discharge, conveyance(5 * curve.stage, 5) / 0.03 + plain / 0.1, rtol=0.002)
    assert not curve.corrected.any()
    cover = {"land_cover": projected(np.full((9, 30), 41), step=7), "lookup": pd.DataFrame({"Class": [41], "n": [0.1]})}
    assert_allclose(hs.rating(floodplain, **cover, **options).discharge, curve.discharge, rtol=1e-5)


def test_land_cover_gives_the_composite_n_of_the_wet_bed(floodplain):
    cover, lookup = (
        projected(np.tile(np.arange(201) < 100, (40, 1)), step=1),
        pd.DataFrame({"class": [0, 1], "manning": [0.03, 0.12]}),
    )
    curve = hs.rating(floodplain, land_cover=cover, lookup=lookup, stages=[1], tile=64)
    assert curve.manning[0] == pytest.approx(((3 * 0.03**1.5 + 2 * 0.12**1.5) / 5) ** (2 / 3), rel=1e-4)
    assert curve.discharge[0] == pytest.approx(conveyance(5, 5) / curve.manning[0], rel=1e-3)
    with pytest.raises(hs.InputError, match=r"class 1 at row 0, column 98 .* lacks"):
        hs.rating(floodplain, land_cover=cover, lookup=lookup[:1], stages=[1])
    with pytest.raises(hs.InputError, match="no class at row 20, column 98"):
        hs.rating(floodplain, land_cover=cover[:20], lookup=lookup, stages=[1])


def test_a_table_gives_n_by_reach(hills):
    with pytest.warns(hs.InputWarning, match="no n for reaches 1, 4, 5"):
        table = hs.rating(hills, manning=pd.DataFrame({"reach": [3, 2], "manning": [0.03, 0.12]}), stages=[2])
    assert_allclose((table.discharge / hs.rating(hills, stages=[2]).discharge)[:4], [1, 0.5, 2, 1])


def test_the_files_hold_the_table_and_noaas_columns(hills, tmp_path, monkeypatch):
    monkeypatch.setattr("hydroscale._workflows.floods.rating.summing.ROWS_IN_BATCH", 500)
    monkeypatch.setattr("hydroscale._workflows.floods.rating.summing.SLOTS_AT_ONCE", 500)
    table = hs.rating(hills, tmp_path / "rating.csv", min_slope=0.01, plot=tmp_path / "curves.png")
    assert (table.stage.nunique(), table.slope.min()) == (83, 0.01)
    assert (tmp_path / "curves.png").stat().st_size > 20_000
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "rating.csv"), table, check_dtype=False, rtol=1e-6)
    monkeypatch.undo()
    hs.rating(hills, tmp_path / "noaa.parquet", min_slope=0.01, columns="noaa", huc="03030002")
    noaa = pd.read_parquet(tmp_path / "noaa.parquet")
    assert_array_equal(
        noaa[["HydroID", "feature_id", "discharge_cms", "WetArea (m2)"]],
        table[["reach", "reach", "discharge", "wet_area"]],
    )
    assert_allclose(noaa.LENGTHKM, table.length / 1000)
    assert (set(noaa.HUC), set(noaa.LakeID), noaa.NextDownID.min()) == ({"03030002"}, {-999}, -1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["curves.png", "noaa.parquet", "rating.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stages": "0:10"}, "START:STOP:STEP"),
        ({"stages": "5:1:1"}, "START:STOP:STEP"),
        ({"stages": [2, 1]}, "stages that rise"),
        ({"manning": 0}, "--manning is in"),
        ({"manning": 35}, "too large"),
        ({"manning": pd.DataFrame({"reach": [1], "manning": [0]})}, r"not above 0 in row 0 \(0\)"),
        ({"floodplain_manning": 0.1}, "Give --bankfull"),
        ({"lookup": "lookup.csv"}, "go together"),
        ({"out": "rating.xlsx"}, "must end in .csv or .parquet"),
        ({"huc": "=1"}, "--huc takes digits"),
    ],
)
def test_bad_options_are_named(hills, options, message):
    with pytest.raises(hs.InputError, match=message):
        hs.rating(hills, **options)
