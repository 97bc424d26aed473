"""The table of points in a level, and the cells of lakes."""

from collections import Counter
from functools import partial

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

import hydroscale as hs
from tests.inputs import MOUTH, SEA, features, network, networks, placed, saved
from tests.interruptions import interrupt, watching_stages
from tests.laws import assert_same_bytes, files
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")
PLACE = {"west": 0, "north": 0, "step": 500, "crs": "EPSG:5070"}  # a pixel is a quarter of a km2


def valleys():
    """Rivers run south in columns 19 and 22 and gain 21 and 10 pixels a row. East of them is the sea."""
    codes = np.full((40, 50), 16, np.uint8)
    codes[:, :19], codes[:, 21], codes[:, [19, 22]], codes[:, 31:] = 1, 1, 4, SEA
    codes[-1, [19, 22]] = MOUTH
    return codes


def points(**rows):
    """Of a row, a column and an area for each id."""
    table = [{"id": key, "x": 500 * c + 250, "y": -500 * r - 250, "area": area} for key, (r, c, area) in rows.items()]
    return pd.DataFrame(table)


def lakes(**windows):
    """Of a top row, a bottom one, a left column and a right one for each id."""
    return features(*(box(500 * a, -500 * b, 500 * c, -500 * t) for t, b, a, c in windows.values()), id=list(windows))


def table_of(level):
    return level["points"].to_dataset(inherit=False).to_dataframe().set_index("id")


def assert_sound_lakes(fine, level, masks):
    """Check the layers of lakes against the pixels of each, by the lake's row from 1."""
    coarse, table, labels = Network.of_level(level, fine.wraps), table_of(level), level.lake.values
    (rows, columns), outlets = fine.cells(level), fine.outlets(level)

    def cover(mask):
        sums = np.zeros(labels.shape)
        np.add.at(sums, np.ix_(rows, columns), fine._rounded_areas()[:, None] * np.broadcast_to(mask, fine.shape))
        return sums

    ends = {(own.row, own.column): own.lake_row for own in table.itertuples() if own.kind == "lake" and own.row >= 0}
    assert len(ends) == ((table.kind == "lake") & (table.row >= 0)).sum()
    expected, whole = np.zeros_like(labels), cover(True)
    for end, lake in ends.items():
        shares, reached = cover(masks[lake]) / whole, [end]
        for cell in reached:
            reached += [up for up in coarse.up[cell] if up not in ends and (shares[up] or masks[lake][outlets[up]])]
        for cell in (cell for cell in reached if cell == end or shares[cell] >= 0.5 or masks[lake][outlets[cell]]):
            path = list(coarse.path(cell))
            expected[tuple(np.transpose(path[: path.index(end) + 1]))] = lake
    np.testing.assert_array_equal(labels, expected)
    return np.where(np.isnan(level.subare), np.nan, cover(np.any(list(masks.values()), axis=0)) / whole)


@settings(max_examples=6)
@given(networks(50), st.integers(0, 1000), st.sampled_from(["ohu", "flow", "dmm"]))
def test_lakes_have_the_outlet_of_most_pixels_and_cells_that_drain_through_it(large_tiles, flwdir, seed, method):
    fine, random = Fine(flwdir), np.random.default_rng(seed)
    centres = [(fine.x[column], fine.y[row]) for row, column in random.choice(list(fine.down), 6)]
    shapes = shapely.buffer(shapely.points(centres), random.uniform(0.6, 7, 6) * fine.step)
    given = geopandas.GeoSeries(shapes, crs=flwdir.rio.crs)
    levels = hs.upscale(flwdir, nodata=SEA, factor=3, method=method, lakes=given, tile=max(flwdir.shape) // 3 + 1)
    level, masks, turns = levels["x3"], {}, [-360, 0, 360] if fine.wraps else [0]
    for lake, (shape, row) in enumerate(zip(shapes, table_of(level).itertuples(), strict=True), start=1):
        mask = np.any([shapely.contains_xy(shape, fine.x + turn, fine.y[:, None]) for turn in turns], axis=0)
        masks[lake] = mask = mask & (flwdir.values != SEA)
        counts = fine.accumulate(mask.astype(int))
        best = max((own for own in fine.down if mask[own]), key=lambda own: (counts[own], fine._sizes[own]))
        assert (row.fine_y, row.fine_x) == pytest.approx((fine.y[best[0]], fine.x[best[1]]), abs=1e-9)
        assert ("several directions" in row.reason) == (counts[best] < 0.9 * mask.sum())
        assert row.row >= 0 or row.reason.startswith("no cell")
    np.testing.assert_allclose(level.lake_fraction, assert_sound_lakes(fine, level, masks), atol=1e-6)


def test_the_bytes_do_not_depend_on_the_tiles():
    flwdir, random = placed(network((60, 70), 3), **PLACE), np.random.default_rng(0)
    gauges, dams = (points(**{f"p{n}": (*random.uniform(0, 60, 2), np.nan) for n in range(40)}) for _ in range(2))
    shapes = features(
        *shapely.buffer(shapely.points(random.uniform(0, 3e4, (25, 2)) * [1, -1]), random.uniform(100, 4000, 25))
    )
    run = partial(hs.upscale, flwdir, factor=[2, 7], gauges=gauges, dams=dams, lakes=shapes, river_area=1)
    assert_same_bytes(run(), run(tile=13))


@pytest.fixture(scope="module")
def store(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    gauges = points(west=(19, 19, 105), east=(19, 22, 50), sea=(5, 48, 9), away=(5, 500, 9), big=(5, 5, 900))
    dams = points(wall=(30, 19, 162.75), beside=(29, 22, 75), above=(24, 19, 131.25)).assign(volume=[12, -99, None])
    shapes = lakes(long=(20, 30, 15, 21), pond=(9.1, 9.4, 22.1, 22.4), gulf=(0, 5, 40, 45), saddle=(2, 4, 18, 23))
    flwdir = saved(folder / "dir.tif", valleys(), **PLACE)
    hs.upscale(flwdir, folder / "a.zarr", factor=[1, 10], method="flow", gauges=gauges, dams=dams, lakes=shapes)
    return folder / "a.zarr"


def test_each_point_has_its_row_and_a_reason_if_it_has_no_pixel(store):
    table = table_of(xr.open_datatree(store, engine="zarr")["x1"])
    assert table.kind.tolist() == ["gauge"] * 5 + ["dam"] * 3 + ["lake"] * 4
    assert table.reason[table.reason != ""].to_dict() == {
        "sea": "in the sea or on no data: no river of 6.3 to 11.7 km2 within 5000 m",
        "away": "outside the grid: no river of 6.3 to 11.7 km2 within 5000 m",
        "big": "no river of 630 to 1170 km2 within 5000 m",
        "gulf": "its polygon holds no land: it lies in the sea, on no data or outside the grid",
        "saddle": "the fine grid drains it in several directions, and 60% of it through this outlet",
    }
    assert table.loc["west", ["fine_x", "fine_uparea", "row", "column", "mismatch"]].tolist() == [9750, 105, 19, 19, 0]
    assert table.loc["sea", ["row", "column"]].tolist() == [-1, -1]
    assert table.loc["sea", ["fine_x", "fine_uparea", "uparea", "mismatch"]].isna().all()


def test_only_the_dam_on_the_outlet_of_a_lake_is_joined_with_it(store):
    table = table_of(xr.open_datatree(store, engine="zarr")["x1"])
    assert table.lake_row[5:].tolist() == [9, 0, 0, 9, 10, 11, 12]
    assert table.loc[["wall", "long"], ["fine_uparea", "row", "column"]].values.tolist() == [[157.5, 29, 19]] * 2
    np.testing.assert_array_equal(table.volume[5:8], [12, np.nan, np.nan])


def test_a_lake_too_small_for_a_centre_takes_the_pixel_under_it(store):
    level = xr.open_datatree(store, engine="zarr")["x1"]
    assert Counter(level.lake.values[level.lake.values > 0].tolist()) == {9: 60, 10: 1, 12: 6}
    assert (level.lake[9, 22].item(), level.lake_fraction[9, 22].item()) == (10, pytest.approx(0.09))


def test_other_commands_take_a_level_with_points(store, tmp_path):
    assert hs.snap(store, points(west=(19, 19, 105)), level="x1").row.tolist() == [19]
    assert len(hs.evaluate(store)) == 2
    hs.export(store / "x10", tmp_path / "maps", to="netcdf")
    assert any((tmp_path / "maps").glob("*.nc"))


def test_the_reason_names_the_point_that_has_the_cell():
    gauges = points(first=(19, 19, 105), second=(13, 19, 73.5), brook=(15, 12, 3.25)).assign(weight=[9, 1, 0])
    run = partial(hs.upscale, placed(valleys(), **PLACE), factor=20, gauges=gauges)
    reasons = table_of(run(method="flow")["x20"]).reason
    assert reasons["second"] == "gauge first has the cell that it lies in: its cell drains 31.5 km2 from outside"
    assert reasons["brook"].startswith("its weight is 0: ")
    assert table_of(run(method="eam")["x20"]).reason["second"].startswith("points do not steer the method eam: ")


def test_a_point_finds_its_river_from_any_distance():
    found = hs.upscale(
        placed(valleys(), **PLACE), factor=10, gauges=points(a=(5, 900, 105), b=(5, 5, 105)), max_distance=1e30
    )
    assert table_of(found["x10"]).fine_uparea.tolist() == [105, 105]


def test_a_lake_gets_no_cell_that_another_lake_or_a_foreign_river_has():
    shapes = lakes(light=(17, 20, 17, 21), heavy=(16, 19, 17, 21), side=(25, 26, 3, 6)).assign(weight=[1, 5, 0])
    level = hs.upscale(placed(valleys()[:, :21], **PLACE), factor=21, method="flow", lakes=shapes)["x21"]
    table = table_of(level)
    assert table.row.tolist() == [-1, 0, -1]
    assert table.reason["light"].startswith("no cell: lake heavy has")
    assert "km2 from outside its watershed" in table.reason["side"]
    assert table.mismatch.notna().all()
    assert set(level.lake.values.ravel()) == {0, 2}


def test_a_lake_gets_no_cell_that_drains_only_other_land():
    codes = np.full((8, 16), 16, np.uint8)
    codes[:, 0], codes[:7, 0], codes[:, 8:], codes[0, 8] = MOUTH, 4, SEA, MOUTH  # the second cell has one pixel
    level = hs.upscale(placed(codes, **PLACE), codes="esri", factor=8, method="dmm", lakes=lakes(pond=(2, 3, 6, 8)))[
        "x8"
    ]
    assert table_of(level).reason.tolist() == ["no cell: its best drains none of its watershed"]


def test_points_that_are_all_off_the_grid_keep_their_rows():
    with pytest.warns(hs.InputWarning, match="No (dam|lake) of .* lies on the fine grid"):
        level = hs.upscale(
            placed(valleys(), **PLACE), factor=10, dams=points(a=(-90, 5, 9)), lakes=lakes(b=(90, 95, 0, 5))
        )["x10"]
    assert table_of(level).reason.str.startswith("outside the grid").tolist() == [True, True]
    assert level.lake.max() == level.lake_fraction.max() == 0


def test_a_config_checks_its_tables_and_resumes_only_with_the_same(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "dir.tif", valleys(), **PLACE)
    lakes(long=(20, 30, 15, 21)).to_file("lakes.gpkg")
    (tmp_path / "gauges.csv").write_text("id,x,y,area\n00123,9750,-9750,105\n00123,11250,-9750,50\n")
    step = {"flwdir": "dir.tif", "out": "a.zarr", "factor": 5, "gauges": "gauges.csv", "lakes": "lakes.gpkg"}
    with pytest.raises(hs.InputError, match=r"\[upscale\].* is repeated"):
        hs.run({"upscale": step}, dry_run=True)
    (tmp_path / "gauges.csv").write_text("id,x,y,area\n00123,9750,-9750,105\n")
    interrupt(partial(hs.run, {"upscale": step}), at="grow lakes")
    with watching_stages() as resumed:
        hs.run({"upscale": step})
    assert resumed[0] == "grow lakes"

    flags = "upscale", "dir.tif", "b.zarr", "--factor", 5, "--gauges", "gauges.csv", "--lakes", "lakes.gpkg"
    lakes(long=(20, 25, 15, 21)).to_file("lakes.gpkg")
    interrupt(partial(hs.upscale, **step | {"out": "b.zarr"}), at="grow lakes")
    lakes(long=(20, 30, 15, 21)).to_file("lakes.gpkg")
    status, printed = command(*flags, "--overwrite")
    assert (status, "2 points, 2 within 1 %, 2 within 5 %, 0 with no pixel" in printed) == (0, True)
    assert files(tmp_path / "a.zarr") == files(tmp_path / "b.zarr")
    assert table_of(xr.open_datatree("a.zarr", engine="zarr")["x5"]).index.tolist() == ["00123", "long"]


def test_the_rhine_has_the_pixels_of_its_tables(data):
    tables = {kind: pd.read_csv(data / "rhine_points" / f"{kind}.csv") for kind in ("gauges", "dams", "lakes")}
    given = {kind: tables[kind][["id", "fine_lon", "fine_lat", "fine_area"]] for kind in ("gauges", "dams")}
    given = {kind: own.set_axis(["id", "lon", "lat", "area"], axis=1) for kind, own in given.items()}
    levels = hs.upscale(
        data / "rhine/dir.tif", res="5min", method="eam", **given, lakes=data / "rhine_points/lakes.gpkg"
    )
    found, expected = table_of(levels["5min"]).reset_index(), pd.concat(tables.values(), ignore_index=True)
    is_joined = (found.kind == "dam") & (found.lake_row > 0)
    assert found.id[is_joined].tolist() == ["3200", "3301"]
    np.testing.assert_allclose(
        found[["fine_x", "fine_y"]][~is_joined], expected[["fine_lon", "fine_lat"]][~is_joined], atol=1e-6
    )
    np.testing.assert_allclose(found.lake_area, expected.lake_area, rtol=1e-3)
