"""Streams, flow lines, polygons and directions as `hand` takes them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from shapely import LineString, MultiLineString, Point, box

import hydroscale as hs
from tests.inputs import centre, features, projected, saved
from tests.laws import assert_same_bytes
from tests.workflows.floods.test_hand_laws import reaches_of

pytestmark = pytest.mark.usefixtures("client")
ROWS, COLUMNS = np.indices((30, 40))
# A valley runs east along row 10, and another joins it from the south in column 20.
MAIN = 100 - 0.2 * COLUMNS + 5 * abs(ROWS - 10)
FORK = projected(
    np.minimum(MAIN, np.where(ROWS > 10, 96 + 3 * (ROWS - 10) + 5 * abs(COLUMNS - 20), 999)) - 2 * (ROWS == 10)
)
STREAMS = ((ROWS == 10) & (COLUMNS >= 2)) | ((COLUMNS == 20) & (ROWS > 10) & (ROWS <= 25))


def line(*pixels):
    return LineString([centre(*pixel) for pixel in pixels])


# They lie a pixel beside the valleys, and the last runs off the DEM.
LINES = [
    line((10, 2), (9, 4), (9, 20)),
    line((25, 20), (23, 21), (9, 20)),
    line((9, 20), (9, 30)),
    line((9, 30), (9, 45)),
]
NHD = features(*LINES, COMID=[11, 12, 13, 14], LENGTHKM=[2.0, 1.6, 1.1, 9.0], SLOPE=[0.01, -9998, 0.00001, 0.02])


def test_streams_are_traced_from_points():
    points = features(Point(centre(10, 2)), Point(centre(25, 20)), Point(-500, 0))
    with pytest.warns(hs.InputWarning, match="1 points off the DEM's land, the first being feature 3"):
        result = hs.hand(FORK, heads=points, max_length=np.inf)
    assert_array_equal(result["streams"], STREAMS)
    assert reaches_of(result)[["downstream", "order", "length"]].values.tolist() == [
        [2, 1, 1800],
        [0, 2, 2000],
        [2, 1, 1500],
    ]


@pytest.mark.parametrize("is_reversed", [False, True])
def test_flow_lines_give_heads_and_ids_whichever_way_they_are_drawn(is_reversed, tmp_path):
    lines = NHD.set_geometry(NHD.reverse()) if is_reversed else NHD
    lines.to_crs(4326).to_file(path := tmp_path / "nhd.gpkg", layer="NHDFlowline_Network")
    features(Point(5, -5)).to_file(path, layer="Gage")
    result = hs.hand(FORK, heads=path, max_length=np.inf, min_length=250, tile=16)
    assert_array_equal(result["streams"], STREAMS)
    assert reaches_of(result).feature_id.tolist() == [11, 13, 14, 12]
    assert_same_bytes(result, hs.hand(FORK, heads=f"{path}:NHDFlowline_Network", max_length=np.inf, min_length=250))


def test_a_file_may_mix_lines_and_multi_lines(tmp_path):
    NHD.set_geometry([MultiLineString(LINES[:1]), *LINES[1:]], crs=NHD.crs).to_file(tmp_path / "lines.geojson")
    assert set(reaches_of(hs.hand(FORK, heads=tmp_path / "lines.geojson")).feature_id) == {11, 12, 13, 14}


def test_reaches_take_the_length_and_slope_of_their_lines_where_those_fit():
    options = {"heads": NHD, "min_length": 250, "max_length": 1200}
    own, taken = (reaches_of(hs.hand(FORK, **options, line_length=flag, line_slope=flag)) for flag in (False, True))
    lengths = taken.groupby("feature_id").length.sum()
    assert_allclose(lengths, [2000, 1600, 1100, own.length[own.feature_id == 14].sum()])
    slopes = taken.groupby("feature_id")[["raw_slope", "slope"]].first()
    assert_allclose(slopes, [[0.01, 0.01], [0.03, 0.03], [0.00001, 0.0001], [0.02, 0.02]], rtol=1e-4)


def test_a_tributary_does_not_take_the_id_of_the_river_that_it_nears():
    table = reaches_of(
        hs.hand(FORK, streams=projected(STREAMS), flowlines=NHD.drop(1), max_offset=500, max_length=np.inf)
    )
    assert table.feature_id[table.head_y < -2000].tolist() == [-1]
    assert len(table[table.head_x == 2050]) == 2


def test_polygons_become_the_catchments_and_their_ids_stay_text():
    shapes = box(0, -1500, 1200, 0), box(1200, -1500, 4000, 0), box(1000, -2800, 3000, -1500)
    polygons = features(*shapes, name=["007", "=B", "C"])
    result = hs.hand(FORK, streams=projected(STREAMS), catchments=polygons, id_column="Name", tile=16)
    expected = np.select(
        [ROWS >= 28, (ROWS >= 15) & (abs(COLUMNS - 19.5) < 10), ROWS >= 15, COLUMNS < 12], ["", "C", "", "007"], "=B"
    )
    assert_array_equal(np.append("", reaches_of(result).feature_id)[result["catchments"]], expected)


def test_short_reaches_are_flagged_or_merged():
    mask = projected(STREAMS | ((ROWS == 9) & (COLUMNS == 19)))
    flagged, merged = (
        hs.hand(FORK, streams=mask, min_length=150, max_length=np.inf, merge_short=flag) for flag in (False, True)
    )
    assert reaches_of(flagged).is_short.sum() == 2
    assert reaches_of(merged).length.tolist() == [1800, 2000, 1500]
    assert_array_equal(merged["hand"], flagged["hand"])


def test_filling_raises_the_bed_behind_a_road_and_breaching_cuts_the_road():
    road = FORK + 4 * (COLUMNS == 30)
    filled, breached = (hs.hand(road, min_area=0.5, conditioning=way)["elevtn"] - road for way in ("fill", "breach"))
    assert_allclose(filled[10, 11:30], 0.2 * np.arange(1, 20), atol=1e-4)
    assert np.argwhere(breached.values).tolist() == [[10, 30]]


def test_on_a_flat_the_directions_keep_to_the_mask():
    heights = np.where((abs(ROWS - 15) < 12) & (COLUMNS > 0), 5.0, 9.0)
    heights[:, -1] = np.where(ROWS[:, 0] == 5, 4, 9)
    mask = (
        ((ROWS == 24) & (COLUMNS > 3) & (COLUMNS < 30))
        | ((COLUMNS == 30) & (abs(ROWS - 14.5) < 9))
        | ((ROWS == 5) & (COLUMNS > 30))
    )
    table = reaches_of(hs.hand(projected(heights), streams=projected(mask), max_length=np.inf, tile=16))
    assert table.length.tolist() == pytest.approx([100 * (mask.sum() - 2 + 2 * 2**0.5)])


def test_a_mask_beside_the_valleys_is_remarked_on():
    with pytest.warns(hs.InputWarning, match="do not follow the DEM's valleys"):
        hs.hand(FORK, streams=projected(ROWS == 7))


def test_a_wide_mask_is_remarked_on():
    with pytest.warns(hs.InputWarning, match="several pixels wide"):
        result = hs.hand(FORK, streams=projected(abs(ROWS - 10) < 2), merge_short=True, min_length=150)
    assert_allclose(reaches_of(result).outlet_y, -1050)


def test_given_directions_and_angles_replace_the_dems_own():
    east = projected(np.where(COLUMNS == 39, 5, 6))
    result = hs.hand(
        FORK,
        flwdir=east,
        codes="ldd",
        angle=projected(0 * ROWS),
        streams=projected(COLUMNS == 39),
        min_length=0,
        tile=16,
    )
    assert_array_equal(result["catchments"], ROWS + 1)
    assert_array_equal(result["elevtn"], np.maximum.accumulate(FORK.values[:, ::-1], axis=1)[:, ::-1])
    assert_allclose(result["hand"], result["elevtn"] - result["elevtn"].values[:, -1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of --streams, --heads, --min-area. You gave none"),
        ({"min_area": 1, "heads": NHD}, "You gave --heads and --min-area"),
        ({"min_area": 100}, "The largest basin has 1[0-9.]+ km2"),
        ({"min_area": 1, "routing": "mfd"}, "--routing is dinf or d8"),
        ({"min_area": 1, "max_length": 50}, "under --min-length"),
        ({"min_area": 1, "line_slope": True}, "need flow lines"),
        ({"streams": projected(0 * ROWS)}, "no stream on the DEM"),
        ({"streams": projected(STREAMS, step=90)}, "different grids"),
        ({"heads": features(Point(-500, 0))}, "no point or line on the DEM's land"),
        ({"heads": features(box(0, -500, 500, 0))}, "holds no points or lines"),
        ({"heads": NHD, "id_column": "river"}, "river is not among the columns .*COMID"),
        ({"heads": NHD.assign(COMID=[1, None, 3, 4])}, "Feature 2 .* has no comid"),
        ({"min_area": 1, "flowlines": NHD.set_geometry(NHD.translate(9000))}, "No stream lies on the features"),
        ({"min_area": 1, "angle": projected(90 + ROWS)}, "value 90 at row 0, column 0.* radians"),
        (
            {"min_area": 9, "angle": projected(np.pi * (COLUMNS > 15)), "tile": 16},
            "from row 0, column 0 .* into a loop",
        ),
        ({"min_area": 1, "flwdir": projected(np.where(COLUMNS > 15, 16, 1))}, "form a loop"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(hs.InputError, match=message):
        hs.hand(FORK, **options)


def test_the_command_writes_a_store_that_needs_no_hydroscale(command, tmp_path):
    FORK.rio.to_raster(tmp_path / "dem.tif")
    for layer in ("rivers", "roads"):
        NHD.to_file(tmp_path / "lines.gpkg", layer=layer)
    arguments = "hand", tmp_path / "dem.tif", tmp_path / "hand.zarr", "--heads"
    status, printed = command(*arguments, tmp_path / "lines.gpkg")
    assert status == 2
    assert "lines.gpkg:rivers" in printed
    assert command(*arguments, f"{tmp_path}/lines.gpkg:rivers")[0] == 0
    tree = xr.open_datatree(tmp_path / "hand.zarr", engine="zarr")
    assert tree.data_vars.keys() == {"elevtn", "flwdir", "angle", "slope", "streams", "catchments", "hand"}
    assert_same_bytes(tree, hs.hand(FORK, heads=NHD))
    assert command("hand", saved(tmp_path / "other.tif", MAIN), tmp_path / "hand.zarr", "--min-area", 1)[0] == 2
