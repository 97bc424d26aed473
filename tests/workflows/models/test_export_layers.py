"""The layers of any store as GeoTIFF, NetCDF and GeoPackage."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

import hydroscale as hs
from tests.inputs import network, placed, saved, terrain
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")
PLACE = {"west": 0, "north": 0, "step": 100, "crs": "EPSG:5070"}
CODES = network((48, 60), seed=5)


@pytest.fixture(scope="module")
def stores(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    flwdir, dem = saved(folder / "dir.tif", CODES, **PLACE), saved(folder / "dem.tif", terrain((48, 60), 5), **PLACE)
    for method in ("ohu", "flow"):
        hs.upscale(flwdir, folder / method, factor=6, method=method, elevtn=dem)
    hs.accumulate(flwdir, folder / "accumulate")
    hs.derive(dem, folder / "derive")
    hs.hand(dem, folder / "hand", min_area=0.5)
    return folder


def grid_of(store):
    return xr.open_zarr(store, group="x6" if (store / "x6").exists() else None, mask_and_scale=False)


@pytest.mark.parametrize("name", ["ohu", "flow", "accumulate", "derive", "hand"])
def test_rasters_hold_each_layer_as_it_is(stores, tmp_path, name):
    grid = grid_of(stores / name)
    layers = [layer for layer in grid.data_vars if grid[layer].ndim == 2]
    assert hs.export(stores / name, tmp_path, to="geotiff")["layers"] == len(layers)
    hs.export(stores / name, tmp_path, to="netcdf")
    for layer in layers:
        for path in (tmp_path / f"{layer}.tif", f"netcdf:{tmp_path / 'hydrography.nc'}:{layer}"):
            with rasterio.open(path) as file:
                assert (file.crs.to_epsg(), file.bounds) == (5070, pytest.approx((0, -4800, 6000, 0)))
                np.testing.assert_array_equal(file.read(1), grid[layer], strict=True)
                assert file.driver == "netCDF" or file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"


def test_an_exported_network_is_read_again(stores, tmp_path):
    for to, name in (("geotiff", "flwdir.tif"), ("netcdf", "hydrography.nc")):
        hs.export(stores / "derive", tmp_path, to=to)
        np.testing.assert_array_equal(hs.open_flwdir(tmp_path / name), grid_of(stores / "derive").flwdir)


@pytest.mark.parametrize("method", ["ohu", "flow"])
def test_the_rivers_of_a_level_follow_their_fine_paths(stores, tmp_path, method):
    counts, level = hs.export(stores / method, tmp_path, to="gpkg", min_area=0.6), grid_of(stores / method).load()
    rivers, basins, mouths = (
        geopandas.read_file(tmp_path / "hydrography.gpkg", layer=name) for name in counts.index.sort_values()[[2, 0, 1]]
    )
    fine, coarse = Fine(placed(CODES, **PLACE)), Network.of_level(level)
    outlets = fine.outlets(level)
    assert len(rivers) == ((level.uparea >= 0.6) & (level.rivlen_ds > 0)).sum() > 10
    for river in rivers.itertuples():
        path = [(fine.x[column], fine.y[row]) for row, column in fine.path(outlets[divmod(river.cell - 1, 10)])]
        assert river.geometry.coords[0] == path[0]
        assert shapely.LineString(path).covers(river.geometry)
        assert river.geometry.length == pytest.approx(river.length, rel=1e-4)
    assert len(basins) == len(mouths) == len(coarse.up[None])
    assert basins.area.sum() == pytest.approx(len(coarse.down) * 600**2)


@pytest.mark.parametrize("name", ["accumulate", "derive", "hand"])
def test_the_vectors_of_a_fine_store(stores, tmp_path, name):
    for tile in (11, 64):
        counts = hs.export(stores / name, tmp_path / str(tile), to="gpkg", min_area=0.5, tile=tile)
    path = tmp_path / "11" / "hydrography.gpkg"
    assert path.read_bytes() == (tmp_path / "64" / path.name).read_bytes()
    frames = {layer: geopandas.read_file(path, layer=layer) for layer in counts.index}
    fine = Fine(placed(CODES if name == "accumulate" else grid_of(stores / name).flwdir.values, **PLACE))
    assert frames["basins"].area.sum() == pytest.approx(len(fine.down) * 100**2)
    assert len(frames["outlets"]) == len(fine.up[None])
    steps = [fine.step_length(pixel) for pixel in fine.down if fine.down[pixel] and fine.uparea[pixel] >= 5e5]
    assert frames["rivers"].length.sum() == pytest.approx(sum(steps))
    assert ("catchments" in frames) == (name == "hand")


def test_a_watershed_is_cut_out_of_a_fine_store(stores, tmp_path):
    fine = Fine(placed(CODES, **PLACE))
    row, column = min(fine.down, key=lambda pixel: abs(fine.uparea[pixel] - 2e6))
    hs.export(stores / "accumulate", tmp_path, to="geotiff", outlet=(fine.x[column], fine.y[row]))
    with rasterio.open(tmp_path / "upgrid.tif") as file:
        counts = file.read(1, masked=True)
    assert counts.count() == counts.max() == round(fine.uparea[row, column] / 100**2)
    with pytest.raises(hs.InputError, match="needs a level"):
        hs.export(stores / "accumulate", tmp_path, to="wflow")
