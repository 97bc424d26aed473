"""Turn what the user names (a file, a folder, a pattern or an xarray object) into a raster."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from hydroscale._errors import InputError
from hydroscale._io.gdal import open_file
from hydroscale._io.options import Reading
from hydroscale._io.raster import Raster
from hydroscale._io.store import is_store, read_attributes
from hydroscale._types import Source

MERIT_SUFFIXES = {"flwdir": "dir", "elevtn": "elv", "rivwth": "wth", "uparea": "upa"}
DERIVED = ("elevtn", "rivwth")
RASTER_EXTENSIONS = {".tif", ".tiff", ".hgt", ".asc", ".bil", ".img", ".map", ".nc"}


def open_raster(source: Source, layer: str, reading: Reading) -> Raster:
    """Open the source of a layer such as `elevtn`. No pixels are read yet."""
    if not isinstance(source, str | os.PathLike):
        from hydroscale._io.arrays import open_array  # noqa: PLC0415 (xarray takes a second to import)

        name = f"the {layer} array"
        return Raster.mosaic(name, [open_array(source, reading, layer, name)])
    if is_zarr(Path(source)):
        from hydroscale._io.arrays import open_zarr  # noqa: PLC0415

        return Raster.mosaic(str(source), [open_zarr(Path(source), reading, layer)])
    return open_files(str(source), find_files(Path(source), layer), reading)


def address_of(source: object) -> str | None:
    """Where a source can be found again from any folder, or None for an array."""
    return str(Path(source).absolute()) if isinstance(source, str | os.PathLike) else None


def open_files(name: str, paths: Sequence[Path], reading: Reading) -> Raster:
    return Raster.mosaic(name, [open_file(path, reading) for path in paths])


def is_tile_set(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and not Path(source).is_file() and not is_zarr(Path(source))


def find_files(path: Path, layer: str) -> list[Path]:
    if path.is_file() or (path / "hdr.adf").is_file():  # an ESRI grid is a folder
        return [path]
    if path.is_dir():
        found = _rasters_under(path)
        missing = f"The folder {path} holds no raster file. Unpack any archives in it, or name the file."
    else:
        matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207 (may be absolute)
        found = [file for match in matches for file in (_rasters_under(match) if match.is_dir() else [match])]
        found = [file for file in found if file.suffix.lower() in RASTER_EXTENSIONS] or found
        missing = f"{path} does not exist, and matches no file. Check the path."
    if not found:
        raise InputError(missing)
    return [file for file in found if _merit_name(layer).search(file.name)] or found


def find_companions(source: Path, directions: Sequence[Path], layer: str) -> list[Path]:
    """The MERIT tiles of another layer that belong to these direction tiles: all of them, or none."""
    suffix, pattern = MERIT_SUFFIXES[layer], _merit_name("flwdir")
    if not all(pattern.search(path.name) for path in directions):
        return []
    in_folder = {path.name: path for path in _rasters_under(source)} if source.is_dir() else {}
    wanted = []
    for path in directions:
        name = pattern.sub(suffix, path.name)
        # MERIT's archives unpack to one folder for each layer, such as dir_n60w030 and elv_n60w030.
        sister_folder = path.parent.parent / re.sub("^dir(?=_|$)", suffix, path.parent.name)
        places = [path.with_name(name), sister_folder / name, in_folder.get(name)]
        wanted.append(next((place for place in places if place and place.is_file()), path.with_name(name)))
    absent = [path for path in wanted if not path.is_file()]
    if 0 < len(absent) < len(wanted):
        raise InputError(
            f"{absent[0]} is missing ({len(absent)} of {len(wanted)} '{suffix}' tiles are). "
            "Add it, or pass --no-companions to use the directions alone."
        )
    return [] if absent else wanted


def derived_layers(source: Source) -> dict[str, Source]:
    """The source of each layer that `upscale` can use, if this is a store or Dataset from `derive`."""
    if isinstance(source, str | os.PathLike):
        is_derived = is_store(Path(source)) and read_attributes(Path(source), str(source))["command"] == "derive"
        return {layer: source for layer in DERIVED if is_derived and Path(source, layer).is_dir()}
    is_derived = hasattr(source, "data_vars") and source.attrs.get("command") == "derive"
    return {layer: source for layer in DERIVED if is_derived and layer in source}


def _merit_name(layer: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^_]){MERIT_SUFFIXES.get(layer, layer)}(?=\.tiff?$)")


def _rasters_under(folder: Path) -> list[Path]:
    files = (path for path in folder.rglob("[!.]*") if path.suffix.lower() in RASTER_EXTENSIONS)
    return sorted(path for path in files if not path.is_dir())


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))
