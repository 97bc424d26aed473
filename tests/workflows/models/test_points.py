"""Gauges, dams and lakes in the files of models and in `route`, from a table that is made by hand."""

import tomllib
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from shapely import box

import hydroscale as hs
from tests.inputs import SEA, placed

pytestmark = pytest.mark.usefixtures("client")
PLACE = {"west": 10, "north": 50, "step": 1 / 120}
RIVER = 15  # km2, which all but the first column of cells drain
# Each row of 3 x 8 cells is a river that runs east. The last cell of the first is sea.
FIELDS = "id", "kind", "row", "column", "weight", "fine_uparea", "mismatch", "lake_row", "lake_area", "volume"
POINTS = [
    ("101", "gauge", 0, 2, 1, 27, 0.002, 0, np.nan, np.nan),
    ("102", "gauge", 0, 2, 1, 26, 0.04, 0, np.nan, np.nan),  # smaller than its rival
    ("103", "gauge", 1, 4, 1, 45, 0, 0, np.nan, np.nan),
    ("104", "gauge", 1, 4, 2, 40, 0.1, 0, np.nan, np.nan),  # smaller, but of more weight
    ("105", "gauge", -1, -1, 1, np.nan, np.nan, 0, np.nan, np.nan),
    ("106", "gauge", 2, 1, 1, 9, 0.9, 0, np.nan, np.nan),
    ("107", "gauge", 2, 0, 1, 9, 0, 0, np.nan, np.nan),  # on no river
    ("7", "dam", 1, 4, 1, 45, 0, 10, np.nan, 12.5),  # joined
    ("8", "dam", 2, 5, 1, 50, 0.07, 0, np.nan, np.nan),
    ("21", "lake", 1, 4, 1, 45, 0, 10, 20, np.nan),
    ("22", "lake", 0, 5, 1, 54, 0, 11, 15, 3),
    ("23", "lake", 2, 5, 1, 49, 0.09, 12, 5, np.nan),  # smaller than the dam in its cell
    ("24", "lake", 2, 7, 1, 72, 0, 13, 6, np.nan),  # at the mouth
]
LAKE_CELLS = {10: [(1, 2), (1, 3), (1, 4)], 11: [(0, 4), (0, 5)], 12: [(2, 5)], 13: [(2, 7)]}


@pytest.fixture(scope="module")
def fine():
    codes = np.full((12, 32), 1, np.uint8)
    codes[0::4], codes[2::4], codes[3::4], codes[:4, 28:] = 4, 64, 64, SEA
    return {"flwdir": placed(codes, **PLACE), "elevtn": placed(50.0 - np.indices(codes.shape)[1], **PLACE)}


@pytest.fixture(scope="module")
def plain(fine, client):
    return hs.upscale(**fine, factor=4, method="ihu")


def with_points(plain, ids=None):
    tree, table = plain.copy(), pd.DataFrame(POINTS, columns=FIELDS)
    tree.encoding, level = plain.encoding, plain["x4"].to_dataset()
    cells, lakes = (table["row"], table["column"]), np.zeros(level.uparea.shape, np.int32)
    for column, layer in (("fine_x", "outlon"), ("fine_y", "outlat"), ("uparea", "uparea")):
        table[column] = np.where(table["row"] < 0, np.nan, level[layer].values[cells])
    table = table.assign(id=table["id"].replace(ids or {}), name='Möhne, "alt"/neu', reason="")
    for lake, own in LAKE_CELLS.items():
        lakes[*np.transpose(own)] = lake
    tree["x4/lake"] = level.basins.copy(data=lakes)
    tree["x4/points"] = xr.Dataset({name: ("point", np.array(values.tolist())) for name, values in table.items()})
    return tree


def export(tree, folder, to, **options):
    """Export, and return the table of points by id and the one warning."""
    with pytest.warns(hs.InputWarning) as caught:
        counts = hs.export(tree, folder, to=to, **{"min_area": RIVER} | options)
    table = pd.read_csv(folder / "points.csv", dtype={"id": str}).fillna({"left_out": ""})
    assert (len(caught), len(table)) == (1, len(POINTS))
    assert counts["points_left_out"] == (table["left_out"] != "").sum() == table["model_id"].isna().sum()
    return table.set_index("id"), str(caught[0].message)


def marked(values):
    return {tuple(cell): np.asarray(values)[*cell] for cell in np.argwhere(np.asarray(values) > 0).tolist()}


def test_wflow(plain, tmp_path):
    table, warning = export(with_points(plain), tmp_path, "wflow")
    maps = xr.load_dataset(tmp_path / "staticmaps.nc")
    assert marked(maps.gauges) == {(0, 2): 101, (1, 4): 104}
    assert maps.gauges.count() == 2  # the model takes any other value for a gauge
    assert marked(maps.reservoir_outlet_id) == {(1, 4): 7, (2, 5): 8, (0, 5): 22}
    assert marked(maps.reservoir_area_id) == {(1, 2): 7, (1, 3): 7, (1, 4): 7, (2, 5): 8, (0, 4): 22, (0, 5): 22}
    assert marked(maps.reservoir_area) == {(1, 4): 20e6, (0, 5): 15e6}
    assert marked(maps.reservoir_max_volume) == {(1, 4): 12.5e6, (0, 5): 3e6}
    words = {"102": "another", "103": "another", "105": "no cell", "106": "50 %", "107": "no river"}
    words |= {"23": "another", "24": "pit"}
    assert table.index[table["left_out"] != ""].tolist() == list(words)
    assert all(word in table["left_out"][point] for point, word in words.items())
    assert warning.startswith("7 of 13 points")
    assert table.loc["21", ["role", "model_id", "row", "column"]].tolist() == ["reservoir", 7, 1, 4]
    assert maps.gauges.sel(longitude=table.x["104"], latitude=table.y["104"], method="nearest") == 104

    hs.export(plain, tmp_path / "plain", to="wflow", min_area=RIVER)
    settings, before = (tomllib.loads((tmp_path / own / "staticmaps.toml").read_text()) for own in (".", "plain"))
    unchanged = xr.load_dataset(tmp_path / "plain" / "staticmaps.nc")
    xr.testing.assert_identical(maps[list(unchanged)], unchanged)
    assert settings["model"] == before["model"]
    static = settings["input"].pop("static")
    assert maps.keys() - unchanged.keys() <= {*settings["input"].values(), *static.values()}
    assert not (tmp_path / "plain" / "points.csv").exists()


def test_lisflood(plain, tmp_path):
    export(with_points(plain), tmp_path, "lisflood", max_mismatch=float("inf"))
    for name, expected in {
        "outlets": {(0, 2): 101, (1, 4): 104, (2, 1): 106},
        "res": {(1, 4): 7, (2, 5): 8},
        "lakes": {(0, 5): 22, (2, 7): 24},
        "lakemask": {cell: 1 for cells in LAKE_CELLS.values() for cell in cells},
    }.items():
        values = xr.load_dataset(tmp_path / f"{name}.nc")[name]
        assert values.count() == 23  # all land
        with rasterio.open(tmp_path / f"{name}.map") as file:
            assert marked(values) == marked(file.read(1)) == expected, name
    assert np.loadtxt(tmp_path / "lakearea.txt").tolist() == [[22, 15e6], [24, 6e6]]
    assert np.loadtxt(tmp_path / "rtstor.txt").tolist() == [7, 12.5e6]


def test_cama_counts_from_1_in_the_part_that_is_cut_out(plain, tmp_path):
    table, _ = export(with_points(plain), tmp_path, "cama", min_area=None, bbox=(10 + 1 / 30, 49, 11, 50 - 1 / 30))
    gauges, dams = (pd.read_csv(tmp_path / f"{kind}_alloc.txt", sep=r"\s+") for kind in ("gauge", "dam"))
    assert gauges[["ID", "ix1", "iy1"]].values.tolist() == [[103, 4, 1], [104, 4, 1]]
    assert dams[["ID", "ix", "iy", "cap_mcm"]].values.tolist() == [[7, 4, 1, 12.5], [8, 5, 2, -999]]
    assert dams["damname"][0] == "Mohne_alt_neu"
    areas, lon, lat = (
        own[dams["iy"] - 1, dams["ix"] - 1]
        for name in ("uparea", "lonlat")
        for own in np.fromfile(tmp_path / f"{name}.bin", "<f4").reshape(-1, 2, 7)
    )
    np.testing.assert_allclose(dams[["area_CaMa", "lon", "lat"]].T, [areas / 1e6, lon, lat], rtol=1e-5)
    assert "outside" in table["left_out"]["101"]
    assert "kind" in table["left_out"]["24"]
    assert table["name"]["7"] == 'Möhne, "alt"/neu'


def test_mizuroute(plain, tmp_path):
    export(with_points(plain), tmp_path, "mizuroute")
    segments = xr.load_dataset(tmp_path / "topology.nc").drop_dims("hru").to_dataframe().set_index("segId")
    lakes = segments[segments["islake"] == 1]
    assert lakes["lakeId"].to_dict() == {6: 22, 13: 7, 22: 8, 24: 24}
    assert lakes.loc[13, ["lakeModelType", "lakeArea", "lakeVolume"]].tolist() == [1, 20e6, 12.5e6]
    assert pd.read_csv(tmp_path / "gage_meta.csv").to_dict("list") == {"gage_id": [101, 104], "reach_id": [3, 13]}


@pytest.mark.parametrize("unfit", ["Rees", "08", "0", "2147483648", "22"])
def test_a_role_is_numbered_by_row_unless_all_its_ids_fit(plain, tmp_path, unfit):
    table, _ = export(with_points(plain, {"8": unfit}), tmp_path, "mizuroute")
    assert table["model_id"].dropna().tolist() == [101, 104, 8, 9, 8, 11, 13]
    assert table.index[8] == unfit


def test_a_gis_gets_the_table(plain, tmp_path):
    tree = with_points(plain)
    hs.export(tree, tmp_path, to="gpkg")
    layer = geopandas.read_file(tmp_path / "hydrography.gpkg", layer="points")
    assert layer["id"].tolist() == [point[0] for point in POINTS]
    assert layer["id"][layer.geometry.isna()].tolist() == ["105"]
    np.testing.assert_array_equal(layer.geometry.x, tree["x4/points"]["fine_x"])
    hs.export(tree, tmp_path, to="netcdf", basin=int(plain["x4"].basins[1, 0]))
    table, lakes = (
        pd.read_csv(tmp_path / "points.csv", index_col="point"),
        xr.load_dataset(tmp_path / "hydrography.nc").lake,
    )
    assert table["id"].tolist() == [103, 104, 7, 21]
    assert lakes[table.loc[10, "row"], table.loc[10, "column"]] == 10


def test_route_gives_the_hydrographs_of_the_gauges_by_id(plain, monkeypatch):
    monkeypatch.setattr("hydroscale._workflows.models.route.gauges.BLOCK_VALUES", 1000)
    tree = with_points(plain, {"101": "007", "103": "Köln"})
    with pytest.warns(hs.InputWarning, match="2 of 7 gauges"):
        flood = hs.route(tree, min_area=RIVER)
    by_cell = flood.discharge.assign_coords(row=flood.row, column=flood.column).set_xindex(["row", "column"])
    for gauge, cell in {"007": (0, 2), "102": (0, 2), "Köln": (1, 4), "106": (2, 1)}.items():
        np.testing.assert_array_equal(flood.gauge_discharge.sel(gauge=gauge), by_cell.sel(cell=cell))
    assert flood.gauge_discharge.sel(gauge=["105", "107"]).isnull().all()
    part = hs.route(tree, min_area=RIVER, basin=int(plain["x4"].basins[1, 0]))
    assert part.gauge.values.tolist() == ["Köln", "104"]
    assert part.gauge_discharge.max() == flood.gauge_discharge.sel(gauge="104").max()
    assert "gauge" not in hs.route(plain).dims


def test_a_level_that_was_sliced_away_from_its_points_is_refused(plain, tmp_path):
    for gauges in (slice(None), [0]):  # some now lie off the grid, or none does
        sliced = with_points(plain).isel(x=slice(2, None), point=gauges)
        with pytest.raises(hs.InputError, match="do not lie in their cells"):
            hs.export(sliced, tmp_path, to="netcdf")
        with pytest.raises(hs.InputError, match="do not lie in their cells"):
            hs.route(sliced)


def test_from_upscale_to_a_model_and_the_scores(fine, tmp_path):
    gauges = pd.DataFrame({"id": [5, 6], "lon": [10 + 11.5 / 120, 12], "lat": 50 - 5.5 / 120})
    lakes = geopandas.GeoDataFrame({"id": [9]}, geometry=[box(10.1, 49.9, 10.2, 50 - 8 / 120)], crs=4326)
    with warnings.catch_warnings(action="ignore", category=hs.InputWarning):
        hs.upscale(**fine, out=tmp_path / "a.zarr", factor=4, gauges=gauges, lakes=lakes, min_area=0.1)
    with pytest.warns(hs.InputWarning, match="1 of 3 points"):
        hs.export(tmp_path / "a.zarr", tmp_path / "model", to="wflow", tile=9, **fine)
    maps = xr.load_dataset(tmp_path / "model" / "staticmaps.nc")
    assert marked(maps.gauges) == {(1, 2): 5}
    assert marked(maps.reservoir_outlet_id) == {(2, 5): 9}
    assert marked(maps.reservoir_area_id) == {(2, 3): 9, (2, 4): 9, (2, 5): 9}
    scores = hs.evaluate(tmp_path / "a.zarr", hs.upscale(**fine, factor=4), **fine).filter(like="points")
    np.testing.assert_array_equal(scores, [[3, 2, 2, 0], [np.nan] * 4])
