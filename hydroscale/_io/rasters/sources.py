"""Turn what the user names (a file, a folder, a pattern or an xarray object) into a raster."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from rasterio.errors import NotGeoreferencedWarning

from hydroscale._base import InputError, Location, Reading, Source
from hydroscale._io.locations import as_path, files_under, forget_listings, is_url, matches, reaching
from hydroscale._io.store import is_store, read_attributes
from .archives import archive_of, is_archive, is_member, members
from .gdal import open_file
from .raster import Raster
from .reader import ZARR_FILES, Reader

MERIT_SUFFIXES = {"flwdir": "dir", "elevtn": "elv", "rivwth": "wth", "uparea": "upa"}
MERIT_ARCHIVE = re.compile(r"(dir|elv|wth|upa|upg|hnd)_[ns]\d\d[ew]\d{3}\.tar")
DERIVED = ("elevtn", "rivwth")
NETCDF_EXTENSIONS = {".nc", ".nc4", ".cdf", ".netcdf"}
RASTER_EXTENSIONS = {".tif", ".tiff", ".hgt", ".asc", ".bil", ".flt", ".img", ".map", ".sdat", *NETCDF_EXTENSIONS}
REQUESTS_AT_ONCE = 16


def open_raster(source: Source, layer: str, reading: Reading) -> Raster:
    """Open the source of a layer such as `elevtn`. No pixels are read yet."""
    if not isinstance(source, str | os.PathLike):
        from .arrays import open_array  # noqa: PLC0415 (xarray takes a second to import)

        name = f"the {layer} array"
        return Raster.mosaic(name, [open_array(source, reading, layer, name)])
    with reaching(source):
        forget_listings(as_path(source))
        path, var = split_choice(source)
        paths = [path] if is_zarr(path) else _find_files(path, layer)
    return _open_files(str(source), paths, layer, replace(reading, var=var) if var else reading)


def address_of(source: object) -> str | None:
    """Where a source can be found again from any folder, or None for an array."""
    return str(as_path(source).absolute()) if isinstance(source, str | os.PathLike) else None


def is_present(source: Location) -> bool:
    with reaching(source):
        path = split_choice(source)[0]
        return _exists(path) or bool(matches(path))


def _open_files(name: str, paths: Sequence[Path], layer: str, reading: Reading) -> Raster:
    open_other = partial(_open_reader, layer=layer, reading=replace(reading, is_quiet=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        first = _open_reader(paths[0], layer, reading)
        # Threads hide the wait for a server, but the NetCDF library cannot take them.
        is_waiting = is_url(paths[0]) and not any(map(is_netcdf, paths))
        with ThreadPoolExecutor(REQUESTS_AT_ONCE if is_waiting else 1) as pool:
            return Raster.mosaic(name, [first, *pool.map(open_other, paths[1:])])


def is_tile_set(source: Source) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = split_choice(source)[0]
    return is_archive(path) or not (_is_file(path) or is_zarr(path))


def _find_files(path: Path, layer: str) -> list[Path]:
    if _is_raster(path):
        return [path]
    if path.is_dir() or is_archive(path):
        found = _rasters_among([path], layer)
        missing = f"The {'folder' if path.is_dir() else 'archive'} {path} holds no raster file. Name the file itself."
    else:
        matched = matches(path)
        found = _rasters_among(matched, layer) or [match for match in matched if _is_raster(match)]
        missing = f"{path} does not exist, and matches no file. Check the path."
    if not found:
        raise InputError(missing)
    return [file for file in found if _merit_name(layer).search(file.name)] or found


def open_companions(source: Path, directions: Sequence[Path], layer: str, reading: Reading) -> Raster | None:
    """Open the MERIT tiles of another layer that belong to these direction tiles: all of them, or none."""
    suffix, pattern = MERIT_SUFFIXES[layer], _merit_name("flwdir")
    if not all(pattern.search(path.name) for path in directions):
        return None
    in_folder = {path.name: path for path in _rasters_among([source], layer)} if source.is_dir() else {}
    present, absent = [], []
    for path in directions:
        name = pattern.sub(suffix, path.name)
        candidates = path.with_name(name), _sister_of(path.parent, suffix) / name
        if found := in_folder.get(name) or next(filter(_is_file, candidates), None):
            present.append(found)
        else:
            absent.append(candidates[0])
    if present and absent:
        raise InputError(
            f"{absent[0]} is missing ({len(absent)} of {len(directions)} '{suffix}' tiles are). "
            "Add it, or pass --no-companions to use the directions alone."
        )
    name = f"{present[0]} and {len(present) - 1} more" if len(present) > 1 else "".join(map(str, present))
    return _open_files(name, present, layer, reading) if present else None


def derived_layers(source: Source) -> dict[str, Source]:
    """The source of each layer that `upscale` can use, if this is a store or Dataset from `derive`."""
    if isinstance(source, str | os.PathLike):
        path = as_path(source)
        is_derived = is_zarr(path) and is_store(path) and read_attributes(path, str(source))["command"] == "derive"
        return {layer: source for layer in DERIVED if is_derived and (path / layer).is_dir()}
    is_derived = hasattr(source, "data_vars") and source.attrs.get("command") == "derive"
    return {layer: source for layer in DERIVED if is_derived and layer in source}


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ZARR_FILES)


def is_netcdf(path: Path) -> bool:
    return path.suffix.lower() in NETCDF_EXTENSIONS


def _open_reader(path: Path, layer: str, reading: Reading) -> Reader:
    with reaching(path):
        is_folder = not path.is_file() and is_zarr(path)
        if is_folder or (is_netcdf(path) and not archive_of(path)):
            from .arrays import open_variable  # noqa: PLC0415 (it imports xarray)

            return open_variable(path, is_folder, layer, reading)
        return open_file(path, layer, reading)


def split_choice(source: Location) -> tuple[Path, str | None]:
    """Split "file:name" into the path, and the variable, band or layer that it chooses."""
    path = as_path(source)
    file, _, var = path.name.rpartition(":")
    return (path.with_name(file), var) if file and not _exists(path) and _exists(path.with_name(file)) else (path, None)


def _exists(path: Path) -> bool:
    return path.exists() or is_member(path)


def _is_file(path: Path) -> bool:
    return path.is_file() or is_member(path)


def _is_raster(path: Path) -> bool:
    """Whether a path is one raster: a file that is no archive, or the folder of an ESRI grid."""
    return (_is_file(path) and not is_archive(path)) or (path / "hdr.adf").is_file()


def _merit_name(layer: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^_]){MERIT_SUFFIXES.get(layer, layer)}(?=\.tiff?$)")


def _sister_of(folder: Path, suffix: str) -> Path:
    """Find the folder or archive of another MERIT layer, such as elv_n60w030.tar for dir_n60w030.tar."""
    parent = _sister_of(folder.parent, suffix) if is_archive(folder.parent) else folder.parent
    return parent / re.sub("^dir(?=_|$)", suffix, folder.name)


def _rasters_among(paths: Iterable[Path], layer: str) -> list[Path]:
    """Find the rasters in files and folders. Archives count if none is unpacked, and MERIT's for tiles that are not."""
    files = [file for path in paths for file in (files_under(path) if path.is_dir() else [path])]
    loose, archives = list(filter(_has_raster_name, files)), list(filter(is_archive, files))
    own = [file for file in archives if MERIT_ARCHIVE.match(file.name) and file.name[:3] == MERIT_SUFFIXES.get(layer)]
    names = {file.name for file in loose}
    packed = (member for archive in own or ([] if loose else archives) for member in members(archive))
    return loose + [member for member in packed if _has_raster_name(member) and member.name not in names]


def _has_raster_name(path: Path) -> bool:
    return os.path.splitext(path.name.lower().removesuffix(".gz"))[1] in RASTER_EXTENSIONS  # noqa: PTH122 (of a text)
