"""Tables of gauges, dams and lakes, and the pixels under polygons."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiPolygon, Point, Polygon, box

import hydroscale as hs
from hydroscale._base import Reading
from hydroscale._hydrology.points.polygons import cut_runs
from hydroscale._hydrology.points.tables import read_points
from hydroscale._io.rasters import open_raster
from tests.inputs import features, placed
from tests.reference import GEOD


def grid_of(shape, *position):
    return open_raster(placed(np.zeros(shape), *position), "elevtn", Reading()).grid


DEGREES, METRES = grid_of((60, 60), 10, 50, 1 / 120), grid_of((40, 40), 0, 0, 100, "EPSG:5070")
SQUARE = box(1000, -2000, 2000, -1000)


@pytest.fixture
def read(tmp_path):
    def read(text, kind):
        (tmp_path / "points.csv").write_text(text)
        return read_points(tmp_path / "points.csv", kind, None, DEGREES).rows

    return read


def pixels_of(table, grid):
    lakes, rows, starts, stops, _ = cut_runs(table.shapes, grid)
    runs = zip(lakes.tolist(), rows.tolist(), starts, stops, strict=True)
    return sorted((lake, row, column) for lake, row, start, stop in runs for column in range(start, stop))


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        (
            "dam",
            "GRAND_ID,RES_NAME,DAM_NAME,AREA_SKM,CAP_MCM,CAP_MAX,CATCH_SKM,LONG_DD,LAT_DD",
            "07,Pond,Mill,3,12,14,250",
        ),
        ("dam", "GDW_ID,GRAND_ID,HYLAK_ID,RES_NAME,DAM_NAME,CAP_MCM,CATCH_SKM,LONG_RIV,LAT_RIV", "07,0,5,Mill,,12,250"),
        (
            "lake",
            "Hylak_id,Grand_id,Lake_name,Lake_area,Vol_total,Vol_res,Wshd_area,Pour_long,Pour_lat",
            "07,0,Mill,3,12,0,250",
        ),
        ("dam", "id,name,Capacity (MW),volume (million m3),area,lon,lat", "07,Mill,900,12,250"),
    ],
)
def test_catalogues(read, kind, header, row):
    rows = read(f"{header}\n{row},10.2,49.8", kind)
    assert rows[["id", "name", "volume", "area", "x", "y", "weight"]].values.tolist() == [
        ["07", "Mill", 12, 250, 10.2, 49.8, 1]
    ]


def test_the_lakes_of_glwd_go_by_their_own_names_and_polygons():
    columns = {"GLWD_ID": [4], "LAKE_NAME": "Pond", "DAM_NAME": "Mill", "VOLUME_CKM": 0.5, "LONG_DEG": 3, "LAT_DEG": 4}
    with pytest.warns(hs.InputWarning, match="ckm"):
        rows = read_points(features(SQUARE, **columns), "lake", None, METRES).rows
    assert rows[["id", "name", "volume", "lake_area"]].values.tolist() == [["4", "Pond", *map(pytest.approx, (500, 1))]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "has no rows"),
        ("a,10.2,49.8,5,1\nb,10.2,49.8,5,1\na,10.3,49.8,5,1", r"id .* is repeated in rows 2 \(a\), 4 \(a\)"),
        ("a,10.2,49.8,5,-1", r"weight .* is negative in row 2"),
        ("a,10.2,49.8,5,high", r"weight .* is no number in row 2"),
        ("a,10.2,49.8,5,inf", r"weight .* is no number in row 2"),
    ],
)
def test_bad_tables_are_refused(read, rows, message):
    with pytest.raises(hs.InputError, match=message):
        read(f"id,lon,lat,area,weight\n{rows}", "gauge")


def test_blank_ids_and_weights_are_filled_in(read):
    rows = read("id,lon,lat,area,weight\n,10.2,49.8,5,\n2,10.2,49.8,5,0\n,10.2,49.8,5,2.5", "gauge")
    assert rows[["id", "weight"]].values.tolist() == [["row 2", 1], ["2", 0], ["row 4", 2.5]]


def test_each_odd_shape_keeps_its_row_with_a_note():
    shapes = {
        "": Polygon([(*corner, 7) for corner in box(100, -300, 300, -100).exterior.coords]),
        "it overlaps lake 2": SQUARE,
        "it overlaps lake 1": box(1500, -2000, 2500, -1000),
        "its polygon was invalid, and is mended": Polygon([(3000, -3000), (3400, -3400), (3400, -3000), (3000, -3400)]),
        "its polygon has no area": Polygon([(500, -500), (600, -600), (700, -700)]),
        "outside the grid": box(9000, 0, 9100, 100),
        "its shape is no polygon and no single point": LineString([(0, 0), (50, -50)]),
    }
    rows = read_points(features(*shapes.values(), Polygon(), None), "lake", None, METRES).rows
    assert rows.note.tolist() == [*shapes, *["its polygon is empty or cannot be read"] * 2]
    assert rows.lake_area[:4].tolist() == pytest.approx([0.04, 1, 1, 0.08])


def test_the_polygons_in_a_collection_make_one_lake():
    parts = shapely.GeometryCollection(
        [box(0, -100, 200, 0), box(100, -100, 300, 0), LineString([(0, 0), (900, -900)])]
    )
    assert pixels_of(read_points(features(parts), "lake", None, METRES), METRES) == [(0, 0, 0), (0, 0, 1), (0, 0, 2)]


def test_shores_as_lines_are_refused():
    with pytest.raises(hs.InputError, match="Give the lakes as polygons"):
        read_points(features(SQUARE.boundary), "lake", None, METRES)


def test_polygons_go_before_points_in_a_file_and_may_be_mixed_with_them(tmp_path):
    features(Point(50, -50), id=["a"], area=3).to_file(tmp_path / "lakes.gpkg", layer="outlets")
    features(SQUARE, id=["b"]).to_file(tmp_path / "lakes.gpkg", layer="lakes")
    assert read_points(tmp_path / "lakes.gpkg", "lake", None, METRES).rows.id.tolist() == ["b"]
    rows = read_points(features(SQUARE, Point(50, -50), area=[1, 3]), "lake", None, METRES).rows
    np.testing.assert_allclose(rows[["x", "area", "lake_area"]], [[np.nan, np.nan, 1], [50, 3, np.nan]])


def test_polygons_in_another_crs_or_with_none():
    lake = geopandas.GeoSeries([box(10.1, 49.7, 10.2, 49.8)], crs=4326)
    expected = [(0, row, column) for row in range(24, 36) for column in range(12, 24)]
    table = read_points(lake.to_crs(3035), "lake", None, DEGREES)
    assert pixels_of(table, DEGREES) == expected
    assert table.rows.lake_area[0] == pytest.approx(abs(GEOD.geometry_area_perimeter(lake[0])[0]) / 1e6, rel=1e-4)
    text = pd.DataFrame({"wkt": lake.to_crs(3035).to_wkt()})
    assert pixels_of(read_points(text, "lake", 3035, DEGREES), DEGREES) == expected
    with pytest.warns(hs.InputWarning, match="has no CRS|No lake of .* lies on the fine grid"):
        assert read_points(text, "lake", None, DEGREES).rows.note[0] == "outside the grid"


@pytest.mark.parametrize(
    "lake",
    [
        box(178, 1, 182, 2),
        box(-182, 1, -178, 2),
        box(178, 1, -178, 2),
        MultiPolygon([box(178, 1, 180, 2), box(-180, 1, -178, 2)]),
    ],
)
def test_a_lake_on_the_date_line_is_one_piece(lake):
    grid = grid_of((10, 20), 170, 10, 1)
    table = read_points(geopandas.GeoSeries([lake], crs=4326), "lake", None, grid)
    assert pixels_of(table, grid) == [(0, 8, column) for column in range(8, 12)]
    assert table.rows.note[0] == ""


@given(st.integers(0, 1000))
def test_a_lake_has_the_pixels_whose_centres_it_holds_or_else_the_one_under_it(seed):
    random = np.random.default_rng(seed)
    corners = (
        random.uniform(500, 3500, (6, 1, 2)) + random.uniform(-1, 1, (6, 9, 2)) * np.repeat([20, 500], 3)[:, None, None]
    )
    shapes = shapely.make_valid(shapely.polygons(corners * [1, -1]), method="structure")
    rows, columns = np.indices((40, 40))
    expected = []
    for lake, shape in enumerate(shapes):
        inside, middle = shapely.contains_xy(shape, 100 * columns + 50, -100 * rows - 50), shape.point_on_surface()
        expected += [(lake, *pixel) for pixel in np.argwhere(inside).tolist() or [(-middle.y // 100, middle.x // 100)]]
    assert pixels_of(read_points(features(*shapes), "lake", None, METRES), METRES) == expected
