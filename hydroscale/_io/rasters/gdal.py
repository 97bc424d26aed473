"""Read one file through GDAL."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.abc import FileContainer
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioError

from hydroscale._base import Array, InputError, Reading
from hydroscale._grid import Window
from hydroscale._io.locations import as_path, is_url, local_copy, stamp_of
from .archives import archive_of, gdal_address
from .georeference import choose_crs, make_grid, refuse_rotation
from .reader import LARGEST_BLOCK, FileReader, bands_of
from .units import scaling_of

# To find a row in these, GDAL decodes all before it.
SEQUENTIAL_DRIVERS = {"AAIGrid", "GRASSASCIIGrid", "GSAG", "XYZ", "PNG", "GIF", "JPEG"}
READ_BY_RANGE = {".tif", ".tiff", ".vrt"}  # at a URL. Others are fetched whole, with the files that describe them
CACHE_BYTES = 2**26  # GDAL would take a twentieth of the machine's memory
REQUEST_BYTES = 2**19  # s3fs would fetch 50 MB for each block


@dataclass(frozen=True, kw_only=True)
class GdalFile(FileReader):
    has_mask: bool

    def read(self, window: Window) -> Array:
        # Closing the file after each read also empties GDAL's cache, which would grow with the domain.
        with self._reporting(window), _opened(self.address, self.layer) as file:
            return self._read_from(file, window)

    def bands(self, window: Window) -> Iterator[Array]:
        bands = bands_of(window)
        limit = rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES) if len(bands) > 1 else nullcontext()
        with self._reporting(window), limit, _opened(self.address, self.layer) as file:
            for band in bands:
                yield self._read_from(file, band)

    def _read_from(self, file: rasterio.DatasetReader, window: Window) -> Array:
        stored = window.mirrored(self.grid.shape, self.flips)
        band, ranges = self.layer if isinstance(self.layer, int) else 1, (stored[:2], stored[2:])
        values: Array = file.read(band, window=ranges)
        if self.has_mask:
            values = values.astype(np.promote_types(values.dtype, np.float32))
            values[file.read_masks(band, window=ranges) == 0] = np.nan
        return values[:: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]

    @contextmanager
    def _reporting(self, window: Window) -> Iterator[None]:
        try:
            yield
        except RasterioError as error:
            top, bottom, left, right = window.mirrored(self.grid.shape, self.flips)
            raise InputError(
                f"{self.name} is cut off or damaged: rows {top} to {bottom - 1}, "
                f"columns {left} to {right - 1} cannot be read ({error.__cause__ or error}). "
                "Download or copy it again."
            ) from None


def open_file(path: Path, layer: str, reading: Reading) -> GdalFile:
    address = str(path.absolute())
    try:
        with _opened(address, 1) as file:
            if isinstance(chosen := _choose(path, file, reading.var), int):
                return _describe(path, file, chosen, layer, reading)
        with _opened(address, chosen) as file:
            return replace(_describe(path, file, 1, layer, reading), layer=chosen)
    except RasterioError as error:
        raise InputError(
            f"{path} is cut off, damaged or no raster ({error}). Check the path, or download it again."
        ) from None


class _FsspecFiles(FileContainer):  # type: ignore[misc]
    """Lets GDAL read through fsspec, so that one set of credentials serves all files."""

    def __init__(self, system: Any) -> None:
        self._system = system

    def open(self, path: str, mode: str = "rb", **options: Any) -> Any:
        return self._system.open(path, "rb", block_size=REQUEST_BYTES)

    def isfile(self, path: str) -> bool:
        return self._system.isfile(path)

    def isdir(self, path: str) -> bool:
        return self._system.isdir(path)

    def ls(self, path: str) -> list[str]:
        return [name.rstrip("/").rpartition("/")[2] for name in self._system.ls(path, detail=False)]

    def mtime(self, path: str) -> int:
        return 0

    def size(self, path: str) -> int:
        # rasterio tries an opener on the name "test", which on S3 would be someone's bucket.
        return self._system.size(path) if "/" in path else 0

    def rm(self, path: str) -> None:
        raise PermissionError(f"{path} is an input")


@contextmanager
def _opened(address: str, layer: str | int) -> Iterator[rasterio.DatasetReader]:
    path, opener = as_path(address), None
    if archive := archive_of(path):
        name = gdal_address(archive, path)
    elif path.suffix.lower() == ".gz":
        name = f"/vsigzip/{local_copy(path)}"
    elif is_url(path) and path.suffix.lower() in READ_BY_RANGE:
        name, opener = path.path, _FsspecFiles(path.fs)  # type: ignore[attr-defined]
    else:
        name = str(local_copy(path))
    if isinstance(layer, str):
        with rasterio.open(name) as file:
            name = _variables(file)[layer]
    # GDAL would leave an index beside a compressed input.
    settings = rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES=False) if name.startswith("/vsi") else nullcontext()
    with settings, rasterio.open(name, opener=opener) as file:
        yield file


def _variables(file: rasterio.DatasetReader) -> dict[str, str]:
    return {address.rpartition(":")[2].lstrip("/"): address for address in file.subdatasets}


def _choose(path: Path, file: rasterio.DatasetReader, var: str | None) -> str | int:
    variables, bands = _variables(file), {str(band): band for band in file.indexes}
    bands |= {text: band for text, band in zip(file.descriptions, file.indexes, strict=True) if text}
    bands |= {file.tags(1).get("NETCDF_VARNAME", "1"): 1} if file.count == 1 else {}
    has_alpha = file.count == 2 and MaskFlags.alpha in file.mask_flag_enums[0]
    if var is None and (file.count == 1 or has_alpha):
        return 1
    if var in bands or var in variables:
        return var if var in variables else bands[var]
    if variables:
        raise InputError(f"{path} holds the variables {', '.join(variables)}. Choose one of them with --var.")
    if file.count == 1:
        raise InputError(f"{path} has no variable '{var}' to choose: it is a single layer. Leave out --var.")
    raise InputError(f"{path} has {file.count} bands. Choose one by its number or name, as in --var 1 or {path}:1.")


def _describe(path: Path, file: rasterio.DatasetReader, band: int, layer: str, reading: Reading) -> GdalFile:
    transform, name, index = file.transform, str(path), band - 1
    if transform.is_identity:
        raise InputError(
            f"{path} has no georeference, or lost it when it was cut off. Save it with its position and pixel size."
        )
    refuse_rotation(name, transform.to_gdal(), file.shape)
    own_wkt = file.crs.to_wkt() if file.crs and reading.crs is None else None
    corner = (
        min(transform.c, transform.c + transform.a * file.width),
        max(transform.f, transform.f + transform.e * file.height),
    )
    crs = choose_crs(reading, own_wkt, name)
    grid = make_grid(name, corner, (abs(transform.a), abs(transform.e)), file.shape, crs, is_quiet=reading.is_quiet)
    packing = file.scales[index], file.offsets[index]
    unit = file.units[index] or file.tags(band).get("units") or file.tags().get("units")
    container = archive_of(path) or path
    sidecars = [] if is_url(path) else [Path(other) for other in file.files if Path(other).exists()]
    reader = GdalFile(
        name=name,
        address=str(path.absolute()),
        layer=band,
        grid=grid,
        nodata=file.nodatavals[index] if reading.nodata is None else reading.nodata,
        scaling=scaling_of(name, layer, packing, unit, own_wkt or grid.wkt, reading),
        strip=_strip(file, container.name.lower().endswith((".gz", ".tgz", ".zip"))),
        scheme="ldd" if file.tags().get("PCRASTER_VALUESCALE") == "VS_LDD" else None,
        flips=(transform.e > 0, transform.a < 0),
        has_mask=MaskFlags.per_dataset in file.mask_flag_enums[index],
        stamps=tuple(map(stamp_of, (container, *sidecars))),
    )
    # A download that broke off lacks its end: better to say so now than after an hour of work.
    last = Window(grid.height - 1, grid.height, grid.width - 1, grid.width).mirrored(grid.shape, reader.flips)
    with reader._reporting(last):
        reader._read_from(file, last)
    return reader


def _strip(file: rasterio.DatasetReader, is_stream: bool) -> tuple[int, int] | None:
    """Find the rows and columns that reading any pixel decodes, or None if the file is in small blocks."""
    block = file.block_shapes[0]
    # GDAL shows a TIFF of one long strip as many rows, of which only the first has an offset in the file.
    is_one_strip = file.driver == "GTiff" and block[0] == 1 and not file.get_tag_item("BLOCK_OFFSET_0_1", "TIFF", 1)
    if is_stream or is_one_strip or file.driver in SEQUENTIAL_DRIVERS:
        return file.shape
    if file.driver != "VRT":
        rows, columns = min(block[0], file.height), min(block[1], file.width)
        return (rows, columns) if columns == file.width or columns > LARGEST_BLOCK else None
    try:  # its own blocks are small, but what counts is how its sources are stored
        with rasterio.open(file.files[-1]) as source:
            return _strip(source, False) if source.count and source.name != file.name else None
    except (RasterioError, IndexError):
        return None
