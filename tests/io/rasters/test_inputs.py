"""Each form of an input gives the same result."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal

import hydroscale as hs
from hydroscale._io.rasters.gdal import GdalFile
from tests.inputs import STEPS, network, placed, saved, terrain
from tests.laws import assert_same_bytes

pytestmark = pytest.mark.usefixtures("client")
CODES, HEIGHTS = network((40, 60)), terrain((40, 60), 3)
CODES[20:, 30:] = 247


@pytest.fixture
def merit(tmp_path):
    """Tiles in one folder for each layer, as the archives unpack. That of the ocean is absent."""
    layers = {"dir": CODES, "elv": HEIGHTS, "wth": abs(HEIGHTS), "upa": hs.accumulate(placed(CODES)).uparea.values}
    for suffix, values in layers.items():
        for row, column in ((0, 0), (0, 30), (20, 0)):
            path = tmp_path / "merit" / f"{suffix}_n30e000" / f"n{row:02}e{column:03}_{suffix}.tif"
            saved(path, values[row : row + 20, column : column + 30], west=10 + column / 1200, north=50 - row / 1200)
    return tmp_path / "merit"


def test_tiles_as_downloaded_equal_one_raster_and_bring_their_companions(merit):
    expected = hs.upscale(placed(CODES), factor=5, elevtn=placed(HEIGHTS), rivwth=placed(abs(HEIGHTS)))
    for source in (merit, merit / "dir_n30e000", str(merit / "*" / "*_dir.tif"), hs.open_flwdir(merit)):
        levels = hs.upscale(source, factor=5, tile=25)
        assert_same_bytes(levels, expected)
        assert json.loads(levels.attrs["inputs"]).keys() == {"flwdir", "elevtn", "rivwth", "uparea"}


def test_a_missing_companion_is_named_and_can_be_done_without(merit):
    next(merit.glob("*/n20e000_elv.tif")).unlink()
    with pytest.raises(hs.InputError, match=r"n20e000_elv\.tif is missing.*--no-companions"):
        hs.upscale(merit, factor=5)
    assert "elevtn" not in hs.upscale(merit, factor=5, companions=False)["x5"]


def test_files_are_read_by_window_and_only_when_needed(merit, monkeypatch):
    flwdir = hs.open_flwdir(merit, bbox=(10, 50 - 10 / 1200, 10 + 20 / 1200, 50))
    reads, read = [], GdalFile._read_from

    def spy(reader, file, window):
        reads.append((reader.name, window.shape))
        return read(reader, file, window)

    monkeypatch.setattr(GdalFile, "_read_from", spy)
    assert flwdir.chunks
    hs.accumulate(flwdir, tile=10)
    assert reads == [(str(merit / "dir_n30e000" / "n00e000_dir.tif"), (10, 20))]


def test_a_box_selects_pixels_and_may_exceed_the_data(merit):
    flwdir = hs.open_flwdir(merit, bbox=(10 + 10 / 1200, 50 - 45 / 1200, 10 + 50 / 1200, 50))
    assert_array_equal(flwdir, np.pad(CODES[:, 10:50], ((0, 5), (0, 0)), constant_values=247))
    assert flwdir.rio.crs == "EPSG:4326"


@pytest.mark.parametrize(
    "change",
    [
        lambda array: array.chunk(13),
        lambda array: array[::-1],
        lambda array: array.transpose(),
        lambda array: array.rename(x="lon", y="lat").expand_dims("band"),
        lambda array: array.where(array != 247),
        lambda array: array.to_dataset(name="flwdir").assign(other=array * 0),
    ],
    ids=["dask", "south up", "transposed", "other names", "floats", "dataset"],
)
def test_xarray_objects(change):
    assert_array_equal(hs.open_flwdir(change(placed(CODES))), CODES)
    assert_same_bytes(hs.upscale(change(placed(CODES)), factor=5), hs.upscale(placed(CODES), factor=5))


def test_a_changed_lazy_array_is_not_taken_for_its_file(tmp_path):
    flwdir = hs.open_flwdir(saved(tmp_path / "dir.tif", CODES))
    flwdir[:10] = 247
    assert (hs.accumulate(flwdir).upgrid[:10] == 0).all()


def test_a_level_of_a_store_can_be_upscaled_further(tmp_path):
    level = hs.upscale(placed(CODES), tmp_path / "out.zarr", factor=2)["x2"]
    assert_array_equal(hs.open_flwdir(tmp_path / "out.zarr" / "x2"), level.flwdir)
    assert hs.upscale(level.to_dataset(), factor=2)["x2"].flwdir.shape == (10, 15)


@pytest.mark.parametrize(
    ("scheme", "clockwise_from_east"),
    [
        ("ldd", [6, 3, 2, 1, 4, 7, 8, 9]),
        ("taudem", [1, 8, 7, 6, 5, 4, 3, 2]),
        ("grass", [8, 7, 6, 5, 4, 3, 2, 1]),
        ("whitebox", [2, 4, 8, 16, 32, 64, 128, 1]),
        ("saga", [2, 3, 4, 5, 6, 7, 0, 1]),
        ("vic", [3, 4, 5, 6, 7, 8, 1, 2]),
    ],
)
def test_direction_schemes(tmp_path, scheme, clockwise_from_east):
    path = saved(tmp_path / "dir.tif", np.array([[*clockwise_from_east, -99]] * 2, np.int16), nodata=-99)
    assert_array_equal(hs.open_flwdir(path, codes=scheme)[0], [*STEPS, 247])


def test_degrees_are_assumed_aloud_and_only_where_they_fit(tmp_path):
    for name, west in (("degrees.tif", 10), ("metres.tif", 5000)):
        profile = {"width": 60, "height": 40, "count": 1, "dtype": "uint8"}
        with rasterio.open(
            tmp_path / name, "w", transform=rasterio.Affine(0.1, 0, west, 0, -0.1, 50), **profile
        ) as file:
            file.write(CODES, 1)
    with pytest.warns(hs.InputWarning, match="no CRS"):
        assert hs.open_flwdir(tmp_path / "degrees.tif").rio.crs == "EPSG:4326"
    with pytest.raises(hs.InputError, match="--crs"):
        hs.open_flwdir(tmp_path / "metres.tif")
    assert hs.open_flwdir(tmp_path / "metres.tif", crs=5070).rio.crs == "EPSG:5070"


def test_voids_in_the_elevation_are_reported():
    heights = HEIGHTS.copy()
    heights[:10] = -9999
    with pytest.warns(hs.InputWarning, match="has no value at"):
        level = hs.upscale(placed(CODES), factor=5, elevtn=placed(heights))["x5"]
    xr.testing.assert_equal(level.elevtn.notnull(), level.outlat < 50 - 10 / 1200)
