"""Read one file through GDAL."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path

import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._io.georeference import make_grid, parse_crs
from hydroscale._io.options import Reading
from hydroscale._types import Array


@dataclass(frozen=True)
class GdalFile:
    name: str
    address: str  # absolute, since workers have their own working directory
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]
    is_striped: bool
    is_south_up: bool
    stamps: tuple[tuple[int, int], ...]

    def identity(self) -> object:
        return [self.address, self.stamps]

    def read(self, window: Window) -> Array:
        top, bottom = window.top, window.bottom
        if self.is_south_up:
            top, bottom = self.grid.height - bottom, self.grid.height - top
        try:
            # Closing the file after each read also empties GDAL's cache, which would grow with the domain.
            with rasterio.open(self.address) as file:
                values: Array = file.read(1, window=((top, bottom), (window.left, window.right)))
        except RasterioError as error:
            raise InputError(
                f"{self.name} is cut off or damaged: rows {top} to {bottom - 1}, "
                f"columns {window.left} to {window.right - 1} cannot be read ({error.__cause__ or error}). "
                "Download or copy it again."
            ) from None
        return values[::-1] if self.is_south_up else values

    def shared(self, path: Path, window: Window) -> GdalFile:
        return self


def open_file(path: Path, reading: Reading) -> GdalFile:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(_address(path, reading.var)) as file:
                reader = _describe(path, file, reading)
    except RasterioError as error:
        raise InputError(
            f"{path} is cut off, damaged or no raster ({error}). Check the path, or download it again."
        ) from None
    # A download that broke off lacks its end: better to say so now than after an hour of work.
    last_row = 0 if reader.is_south_up else reader.grid.height - 1
    reader.read(Window(last_row, last_row + 1, reader.grid.width - 1, reader.grid.width))
    return reader


def _address(path: Path, var: str | None) -> str:
    with rasterio.open(path.absolute()) as file:
        variables: dict[str, str] = {address.rpartition(":")[2].lstrip("/"): address for address in file.subdatasets}
        only_variable = file.tags(1).get("NETCDF_VARNAME") if file.count else None
        if file.count and var in (None, only_variable):
            return str(path.absolute())
    if var in variables:
        return variables[var]
    if not variables:
        raise InputError(f"{path} has no variable '{var}' to choose: it is a single layer. Leave out --var.")
    raise InputError(f"{path} holds the variables {', '.join(variables)}. Choose one of them with --var.")


def _describe(path: Path, file: rasterio.DatasetReader, reading: Reading) -> GdalFile:
    transform = file.transform
    if file.count != 1:
        raise InputError(f"{path} has {file.count} bands. Save the one that is meant as a file of its own.")
    if transform.is_identity:
        raise InputError(
            f"{path} has no georeference, or lost it when it was cut off. Save it with its position and pixel size."
        )
    if transform.b or transform.d:
        raise InputError(f"{path} is a rotated grid. Warp it to a north-up one.")
    own_crs: pyproj.CRS | None = parse_crs(file.crs.to_wkt(), str(path)) if file.crs and reading.crs is None else None
    north = max(transform.f, transform.f + transform.e * file.height)
    grid = make_grid(
        str(path), (transform.c, north), (transform.a, abs(transform.e)), file.shape, reading.choose_crs(own_crs)
    )
    statuses = [Path(name).stat() for name in (path, *file.files) if Path(name).exists()]
    return GdalFile(
        name=str(path),
        address=file.name,
        grid=grid,
        nodata=file.nodata if reading.nodata is None else reading.nodata,
        scaling=(file.scales[0], file.offsets[0]),
        is_striped=file.block_shapes[0][1] == file.width,
        is_south_up=transform.e > 0,
        stamps=tuple((status.st_size, status.st_mtime_ns) for status in statuses),
    )
