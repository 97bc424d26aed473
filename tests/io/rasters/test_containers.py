"""Each container and each way to state a grid gives the same pixels in the same place."""

import shutil
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine

import hydroscale as hs
from hydroscale._base import Reading
from hydroscale._grid.windows import Window
from hydroscale._io.rasters.gdal import GdalFile
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.sources import open_raster
from tests.inputs import SEA, network, placed, saved, terrain
from tests.laws import assert_same_bytes

pytestmark = pytest.mark.usefixtures("client")
CODES, HEIGHTS, STEP = network((40, 60)), terrain((40, 60), 3), 1 / 1200


def assert_reads_as(source, expected=None, **options):
    expected = hs.open_flwdir(placed(CODES) if expected is None else expected)
    found = hs.open_flwdir(source, **options)
    xr.testing.assert_equal(found, expected)
    assert found.rio.crs == expected.rio.crs


def written(path, values, transform, crs="EPSG:4326", **options):
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, values.dtype, **options) as file:
        file.write(values, 1)
    return path


def heights_of(source, **options):
    raster = open_raster(source, "elevtn", Reading(**options))
    return raster.read_values(raster.grid.whole)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("tiles.tif", {"driver": "GTiff", "tiled": True, "blockxsize": 16, "blockysize": 16}),
        ("strips.tif", {"driver": "GTiff", "blockysize": 1, "compress": "deflate"}),
        ("dir.vrt", {"driver": "VRT"}),
        ("dir.asc", {"driver": "AAIGrid"}),
        ("dir.bil", {"driver": "EHdr"}),
        ("dir.map", {"driver": "PCRaster", "PCRASTER_VALUESCALE": "VS_NOMINAL"}),
        ("dir.nc", {"driver": "netCDF"}),
        ("dir.zarr", {"driver": "Zarr"}),
    ],
)
def test_what_gdal_writes(tmp_path, name, options):
    values = CODES.astype(np.int32) if name == "dir.map" else CODES
    rasterio.shutil.copy(saved(tmp_path / "plain.tif", values, SEA), tmp_path / name, **options)
    assert_reads_as(tmp_path / name)
    assert_array_equal(hs.accumulate(tmp_path / name, tile=25).upgrid, hs.accumulate(placed(CODES)).upgrid)


def test_a_pcraster_ldd_states_its_scheme(tmp_path):
    south = placed(np.full((3, 3), 2, np.uint8)).rio.write_nodata(255)
    south.rio.to_raster(tmp_path / "plain.tif", tags={"PCRASTER_VALUESCALE": "VS_LDD"})
    rasterio.shutil.copy(tmp_path / "plain.tif", tmp_path / "ldd.map", driver="PCRaster")
    assert (hs.open_flwdir(tmp_path / "ldd.map") == 4).all()


def lines_as_variables(array):
    dataset = array.rename(x="column", y="row").to_dataset(name="d8").drop_vars(["column", "row"])
    return dataset.assign(lon=("column", array.x.values), lat=("row", array.y.values))


def coordinates_in_each_pixel(array):
    x, y = np.meshgrid(array.x, array.y)
    return array.drop_vars(["x", "y"]).assign_coords(nav_lon=(("y", "x"), x), nav_lat=(("y", "x"), y))


def plain_axes(array, change):
    return array.assign_coords(x=change(array.x.values), y=change(array.y.values))


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize(
    "change",
    [
        lambda array: array.rename(x="Longitude", y="Latitude")[::-1, ::-1].transpose(),
        lambda array: array.expand_dims(time=[0], level=1).transpose("time", "x", "level", "y"),
        lambda array: array.rename(x="i", y="j"),
        lambda array: array.where(array != SEA),
        lambda array: plain_axes(array, np.float32),
        lambda array: plain_axes(array, lambda values: values.astype(np.float32).astype(float)),
        lambda array: plain_axes(array, lambda values: values.round(5)),
        lines_as_variables,
        coordinates_in_each_pixel,
    ],
    ids=["reversed", "more axes", "CF axes", "floats", "float32", "from float32", "rounded", "variables", "2-D"],
)
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_netcdf_and_zarr(tmp_path, suffix, change):
    data, path = change(placed(CODES).rio.write_coordinate_system().rename("d8")), tmp_path / f"dir.{suffix}"
    data.to_netcdf(path) if suffix == "nc" else data.to_zarr(path)
    assert_reads_as(path)


def test_variables_groups_and_bands_are_chosen_by_name(tmp_path):
    dataset = xr.Dataset({"d8": placed(CODES), "z": placed(HEIGHTS)})
    dataset.to_netcdf(tmp_path / "maps.nc")
    dataset.to_netcdf(tmp_path / "groups.nc", group="fine")
    dataset.to_zarr(tmp_path / "maps.zarr", zarr_format=2)
    dataset.rio.to_raster(tmp_path / "bands.tif", dtype="float32")
    for name, message in (("maps.nc", "--var: it holds d8, z"), ("bands.tif", "2 bands")):
        with pytest.raises(hs.InputError, match=message):
            hs.open_flwdir(tmp_path / name)
        assert_reads_as(tmp_path / name, var="d8")
    assert_reads_as(tmp_path / "groups.nc", var="fine/d8")
    assert_reads_as(tmp_path / "maps.zarr" / "d8")
    levels = hs.upscale(f"{tmp_path}/maps.nc:d8", factor=5, elevtn=f"{tmp_path}/maps.nc:z", tile=25)
    assert_same_bytes(levels, hs.upscale(placed(CODES), factor=5, elevtn=placed(HEIGHTS)))


def test_a_classic_netcdf_with_signed_bytes_and_one_that_is_cut_off(tmp_path):
    path = tmp_path / "dir.nc"
    placed(CODES.view(np.int8)).assign_attrs(_Unsigned="true", _FillValue=-9).to_netcdf(path, format="NETCDF3_CLASSIC")
    assert_reads_as(path)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(hs.InputError, match="cut off"):
        hs.open_flwdir(path)


def test_merit_archives_bring_their_companions(tmp_path):
    for suffix, values in (("dir", CODES), ("elv", HEIGHTS)):
        folder = tmp_path / f"{suffix}_n30e000"
        for column in (0, 30):
            saved(folder / f"n45e{column:03}_{suffix}.tif", values[:, column : column + 30], west=10 + column * STEP)
        with tarfile.open(f"{folder}.tar", "w") as archive:
            archive.add(folder, folder.name)
        shutil.rmtree(folder)
    expected, first = hs.upscale(placed(CODES), factor=5, elevtn=placed(HEIGHTS)), tmp_path / "dir_n30e000.tar"
    for source in (tmp_path, first, tmp_path / "dir_*.tar"):
        assert_same_bytes(hs.upscale(source, factor=5, tile=25), expected)
    first.write_bytes(first.read_bytes()[:4096])
    with pytest.raises(hs.InputError, match=r"dir_n30e000\.tar is cut off"):
        hs.open_flwdir(tmp_path)


def test_hgt_tiles_repeat_their_edge_and_may_be_zipped(tmp_path):
    heights = np.random.default_rng(0).integers(0, 900, (1201, 2401)).astype(">i2")
    heights[5, 5] = -32768
    for name, part in (("N44W072.hgt", heights[:, :1201]), ("N44W071.hgt", heights[:, 1200:])):
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
            archive.writestr(name, part.tobytes())
    assert_array_equal(heights_of(tmp_path), np.where(heights < 0, np.nan, heights))


@pytest.mark.parametrize("name", ["strips.tif", "dir.asc"])
def test_strips_are_decoded_once_however_many_tiles_cut_them(tmp_path, monkeypatch, name):
    rasterio.shutil.copy(saved(tmp_path / "plain.tif", CODES, SEA), tmp_path / name)
    flwdir, pixels, read = hs.open_flwdir(tmp_path / name), [], GdalFile._read_from

    def spy(reader, file, window):
        pixels.append(window.shape[0] * file.width)
        return read(reader, file, window)

    monkeypatch.setattr(GdalFile, "_read_from", spy)
    hs.accumulate(flwdir, tile=10)
    assert sum(pixels) == CODES.size


def test_a_window_of_a_planet_of_tiles_looks_at_few_of_them(tmp_path, monkeypatch):
    first = open_raster(saved(tmp_path / "dir.tif", CODES), "flwdir", Reading()).pieces[0].reader
    grids = [first.grid.cropped(first.grid.whole.shifted(40 * row, 60 * column)) for row, column in np.ndindex(35, 72)]
    raster = Raster.mosaic("planet", [GdalFile(**{**vars(first), "grid": grid}) for grid in grids])
    raster.covers(Window(0, 1, 0, 1))
    compared, overlap = [], Window.overlap
    monkeypatch.setattr(Window, "overlap", lambda *windows: compared.append(1) or overlap(*windows))
    assert_array_equal(raster.read_values(Window(380, 420, 600, 660)), np.roll(CODES, 20, axis=0))
    assert len(compared) < 100


@pytest.mark.parametrize(
    ("values", "transform"),
    [
        (CODES[::-1], Affine(STEP, 0, 10, 0, STEP, 50 - 40 * STEP)),
        (CODES, Affine(STEP + 1e-12, 1e-15, 10 - 2e-10, 0, -STEP, 50 + 2e-10)),
        (CODES, Affine(float(np.float32(STEP)), 0, 10, 0, -float(np.float32(STEP)), 50)),
    ],
    ids=["south up", "noise", "float32"],
)
def test_transforms(tmp_path, values, transform):
    assert_reads_as(written(tmp_path / "dir.tif", values, transform))


def test_sizes_that_were_typed_short(tmp_path):
    path = written(tmp_path / "dir.tif", CODES, Affine(0.00833, 0, 10, 0, -0.00833, 50))
    with pytest.warns(hs.InputWarning, match="rounding of 30 x 30 arcseconds"):
        assert_reads_as(path, placed(CODES, step=1 / 120))
    with pytest.warns(hs.InputWarning, match="rounding of 30s"):
        level = hs.upscale(placed(CODES), res="0.00833", method="eam")["0.00833"]
    assert_array_equal(level.x, hs.upscale(placed(CODES), res="30s", method="eam")["30s"].x)


def test_rotated_and_curved_grids_are_refused(tmp_path):
    path = written(tmp_path / "dir.tif", CODES, Affine(STEP, STEP / 50, 10, STEP / 50, -STEP, 50))
    curved = coordinates_in_each_pixel(placed(CODES))
    curved["nav_lon"] = curved.nav_lon + curved.nav_lat / 10
    for source in (path, curved, xr.open_dataarray(path, engine="rasterio")):
        with pytest.raises(hs.InputError, match="rotated"):
            hs.open_flwdir(source)


def test_longitudes_in_either_convention_and_across_the_date_line(tmp_path):
    box = 180 - 30 * STEP, 50 - 40 * STEP, -180 + 30 * STEP, 50
    expected = placed(CODES, west=box[0])
    saved(tmp_path / "west.tif", CODES[:, :30], west=box[0])
    saved(tmp_path / "east.tif", CODES[:, 30:], west=-180)
    assert_reads_as(tmp_path, expected, bbox=box)
    assert_reads_as(expected, expected, bbox=box)
    assert_reads_as(expected.assign_coords(x=(expected.x + 180) % 360 - 180), expected)
    assert_reads_as(placed(CODES, west=350), placed(CODES, west=-10), bbox=(-10, box[1], -10 + 60 * STEP, 50))
    levels = hs.upscale(placed(CODES, west=-10), factor=5, elevtn=placed(HEIGHTS, west=350))
    assert_same_bytes(levels, hs.upscale(placed(CODES, west=-10), factor=5, elevtn=placed(HEIGHTS, west=-10)))


def test_feet_scale_and_offset(tmp_path):
    stored = np.arange(12, dtype=np.int16).reshape(3, 4)
    path = written(tmp_path / "dem.tif", stored, Affine(100, 0, 2e6, 0, -100, 7e5), "EPSG:2264", nodata=0)
    expected = np.where(stored, stored * 0.5 + 100, np.nan)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [100]
    with pytest.warns(hs.InputWarning, match="states no unit of height"):
        assert_array_equal(heights_of(path), expected)
    with pytest.warns(hs.InputWarning, match="is in US survey foot"):
        assert_allclose(heights_of(path, crs="EPSG:2264+6360"), expected * 1200 / 3937, rtol=1e-6)
    packing = {"scale_factor": 0.5, "add_offset": 100, "_FillValue": 0, "dtype": "int16"}
    placed(expected).assign_attrs(units="ft").rename("z").to_netcdf(tmp_path / "dem.nc", encoding={"z": packing})
    with pytest.warns(hs.InputWarning, match="is in ft"):
        assert_allclose(heights_of(tmp_path / "dem.nc"), expected * 0.3048, rtol=1e-6)
    areas = hs.accumulate(placed(np.zeros((2, 2), np.uint8), west=2e6, north=7e5, step=1000, crs=2264)).uparea
    assert_allclose(areas, (1200 / 3937) ** 2, rtol=1e-6)


def test_a_layer_may_have_any_extent_that_covers_the_land():
    codes = np.pad(CODES, ((0, 0), (0, 10)), constant_values=SEA)
    expected = hs.upscale(placed(codes), factor=5, elevtn=placed(np.pad(HEIGHTS, ((0, 0), (0, 10)))))
    other = placed(np.pad(HEIGHTS, ((7, 0), (3, 0))), west=10 - 3 * STEP, north=50 + 7 * STEP)
    assert_same_bytes(hs.upscale(placed(codes), factor=5, elevtn=other), expected)


def test_a_grid_past_the_limits_is_refused_at_once():
    with pytest.raises(hs.InputError, match="a grid may have 16,777,216 pixels along a side"):
        hs.accumulate(placed(CODES, west=0, north=0, step=1, crs=5070), bbox=(0, -1e9, 1e9, 0))
