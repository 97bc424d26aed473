"""`--like`: the cells of another grid."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import hydroscale as hs
from hydroscale._hydrology.exit_graph.methods import METHODS
from tests.inputs import network, placed, saved
from tests.laws import assert_same_bytes, assert_sound
from tests.reference import Fine

pytestmark = pytest.mark.usefixtures("client")
FLWDIR = placed(network((60, 80)), west=10 - 1 / 2400, north=50 - 1 / 2400)


def test_a_mask_in_any_form_gives_the_cells_of_its_resolution(command, tmp_path):
    mask = placed(np.ones((6, 8), np.uint8), step=1 / 120)
    coarse = mask.rename(x="lon", y="lat")[::-1].drop_vars("spatial_ref").drop_attrs().to_dataset(name="mask")
    coarse.assign_coords(lon=coarse.lon.astype("f4"), lat=coarse.lat.astype("f4")).drop_encoding().to_netcdf(
        tmp_path / "mask.nc"
    )
    expected = hs.upscale(FLWDIR, res="30s")["30s"]
    for like in (mask, saved(tmp_path / "mask.tif", mask.values, step=1 / 120), tmp_path / "mask.nc", expected):
        level = hs.upscale(FLWDIR, like=like)["like"]
        assert level.flwdir.rio.bounds() == pytest.approx(mask.rio.bounds())
        for layer in ("flwdir", "outlon", "outlat", "uparea"):
            assert_array_equal(level[layer], expected[layer])
    path = saved(tmp_path / "dir.tif", FLWDIR.values)
    assert command("upscale", path, tmp_path / "out.zarr", "--like", tmp_path / "mask.nc")[0] == 0


@pytest.mark.parametrize("method", METHODS)
def test_uneven_oblong_cells_on_a_projected_grid(method):
    flwdir = placed(network((60, 90)), west=0, north=1800, step=30, crs=5070)
    like = xr.Dataset(coords={"x": [55, 165, 370, 700, 1011, 1500, 1900, 2200, 2533], "y": np.arange(37.5, 1800, 75)})
    levels = hs.upscale(flwdir, like=like, method=method)
    assert_array_equal(levels["like"].x, like.x)
    assert_sound(Fine(flwdir), levels["like"])
    assert_same_bytes(levels, hs.upscale(flwdir, like=like, method=method, tile=29))


def test_a_global_gaussian_grid_from_0_to_360_over_land_that_is_west_of_greenwich():
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(320)[0]))
    t213 = xr.Dataset(coords={"lon": np.arange(640) * 0.5625, "lat": latitudes})
    flwdir = placed(network((60, 120), sea=0, ends=1), west=-8, north=62, step=0.1)
    levels = hs.upscale(flwdir, like=t213, tile="10deg")
    level = levels["like"]
    assert_array_equal(level.y, latitudes[::-1])
    assert float(level.uparea.max()) == pytest.approx(Fine(flwdir).area.sum() / 1e6)
    has_own_outlet = ~np.isin(level.flwdir, [0, 255, 247])
    assert abs(level.outlon - level.x).values[has_own_outlet].max() <= 0.5625 / 2
    assert abs(level.outlat - level.y).values[has_own_outlet].max() <= 0.5625 / 2
    assert hs.evaluate(levels, flwdir=flwdir).basins_resolved.tolist() == [1]


@pytest.mark.parametrize(
    ("message", "like"),
    [
        ("Give both in one CRS", placed(np.ones((3, 3)), step=1000, crs=5070)),
        ("cells smaller than the pixels", placed(np.ones((30, 30)), step=1 / 3600)),
        ("lies outside", placed(np.ones((3, 3)), west=20, step=0.01)),
        ("neither rise nor fall", xr.Dataset(coords={"x": [10.01, 10.03, 10.02], "y": [49.98, 49.99]})),
        ("needs one with coordinates", xr.DataArray(np.ones((3, 3)))),
        ("does not exist", "none.nc"),
    ],
)
def test_grids_that_cannot_be_used(message, like):
    with pytest.raises(hs.InputError, match=message):
        hs.upscale(FLWDIR, like=like)
