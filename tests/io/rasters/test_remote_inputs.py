"""Rasters and tables at URLs, from an S3 server on loopback."""

import shutil
import tarfile

import fsspec
import pytest
import rasterio.shutil
import xarray as xr
from numpy.testing import assert_array_equal
from shapely import Point

import hydroscale as hs
from hydroscale._base import Reading
from hydroscale._io.rasters.sources import open_raster
from hydroscale._io.tables.table import read_table
from hydroscale._io.tables.text import read_text
from hydroscale._io.tables.vectors import open_vectors
from tests.inputs import features, network, placed, projected, saved, terrain
from tests.laws import assert_same_bytes

pytestmark = pytest.mark.usefixtures("client")
CODES, HEIGHTS = network((40, 60)), terrain((40, 60), 3)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bucket")
    for suffix, values in (("dir", CODES), ("elv", HEIGHTS)):
        for column in (0, 30):
            path = folder / "merit" / f"{suffix}_n30e000" / f"n45e{column:03}_{suffix}.tif"
            saved(path, values[:, column : column + 30], west=10 + column / 1200)
    with tarfile.open(folder / "dir_n30e000.tar", "w") as archive:
        archive.add(folder / "merit" / "dir_n30e000", "dir_n30e000")
    placed(CODES).rio.to_raster(folder / "dir.bil", driver="EHdr")
    shutil.copy(saved(folder / "dir.tif", CODES), folder / "broken.tif")
    (folder / "broken.tif").write_bytes((folder / "dir.tif").read_bytes()[:1000])
    dataset = xr.Dataset({"flwdir": placed(CODES), "z": placed(HEIGHTS)})
    dataset.to_netcdf(folder / "maps.nc")
    dataset.to_zarr(folder / "maps.zarr", zarr_format=2)
    features(Point(50, -50), name=["spring"]).to_file(folder / "heads.shp")
    rasterio.shutil.copy(folder / "dir.tif", folder / "dir.vrt", driver="VRT")
    (folder / "flows.csv").write_text("reach;discharge\n1;2,5\n", "utf-16")
    return folder


@pytest.fixture(scope="module")
def bucket(files, s3):
    s3.mkdir("inputs")
    s3.put(f"{files}/", "inputs", recursive=True)
    return "s3://inputs"


@pytest.mark.parametrize(
    "name", ["dir.tif", "dir.vrt", "dir.bil", "maps.nc", "maps.zarr", "merit/", "merit/*/*_dir.tif", "dir_n30e000.tar"]
)
def test_each_form_of_directions(bucket, name):
    assert_array_equal(hs.open_flwdir(f"{bucket}/{name}"), CODES)


def test_a_run_finds_companions_and_its_store_finds_the_inputs_again(bucket, tmp_path, command):
    expected = hs.upscale(placed(CODES), factor=5, elevtn=placed(HEIGHTS))
    assert_same_bytes(hs.upscale(f"{bucket}/merit", tmp_path / "out.zarr", factor=5, tile=25), expected)
    assert_same_bytes(hs.upscale(f"{bucket}/maps.zarr", factor=5, elevtn=f"{bucket}/maps.nc:z"), expected)
    assert command("evaluate", tmp_path / "out.zarr")[0] == 0
    assert hs.upscale(placed(CODES), like=f"{bucket}/maps.nc", method="eam")["like"].flwdir.shape == CODES.shape


def test_tables_and_text(bucket):
    assert read_table(f"{bucket}/flows.csv", "discharge", ["reach", "discharge"]).numbers("discharge") == [2.5]
    assert read_text(f"{bucket}/flows.csv").startswith("reach;")


def test_a_shapefile_brings_its_sidecars(bucket):
    grid = open_raster(projected(HEIGHTS), "elevtn", Reading()).grid
    (found,) = open_vectors(f"{bucket}/heads.shp", "heads", grid).read(grid, ["name"], is_near_only=True)
    assert found.values["name"].tolist() == ["spring"]


@pytest.mark.parametrize(("name", "message"), [("none.tif", "does not exist"), ("broken.tif", "is cut off")])
def test_a_bad_url_is_named(bucket, command, name, message):
    status, printed = command("check", f"{bucket}/{name}")
    assert status == 2
    assert f"{bucket}/{name} {message}" in printed


def test_files_in_memory(files):
    fsspec.filesystem("memory").pipe("/inputs/dir.tif", (files / "dir.tif").read_bytes())
    assert_array_equal(hs.accumulate("memory://inputs/dir.tif").upgrid, hs.accumulate(placed(CODES)).upgrid)
