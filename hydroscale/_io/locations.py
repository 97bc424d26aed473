"""Paths and fsspec URLs behind one interface."""

import glob
import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from hydroscale._base import InputError, Location

SIDECARS = (".hdr", ".prj", ".blw", ".wld", ".sgrd", ".dbf", ".shx", ".cpg")
_COPYING = threading.Lock()


def is_url(location: object) -> bool:
    return re.match(r"(?!file:)[a-z][a-z0-9+]+://", str(location)) is not None


def as_path(location: Location) -> Path:
    """Turn a path or URL into a `Path`. One of a URL cannot be opened by `os`, `shutil` or C libraries."""
    if not is_url(location):
        return Path(os.fspath(location).removeprefix("file://"))
    from upath import UPath  # noqa: PLC0415 (few runs need it)

    try:
        path = UPath(str(location))
        path.fs  # noqa: B018 (loads the protocol's package)
    except (ImportError, ValueError) as error:
        raise InputError(f"{location} cannot be reached ({error}). Install the fsspec package for it.") from None
    return cast(Path, path)


@contextmanager
def reaching(location: object) -> Iterator[None]:
    """Report any failure to reach a URL as an `InputError`, since each protocol's package has errors of its own."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        if not is_url(location):
            raise
        raise InputError(f"{location} cannot be reached ({error}). Check the URL and your credentials.") from error


def forget_listings(path: Path) -> None:
    """Clear fsspec's cache of listings, which would go on describing files as they were when first listed."""
    if is_url(path):
        cast(Any, path).fs.invalidate_cache()


def matches(pattern: Path) -> list[Path]:
    if not is_url(pattern):
        return [Path(match) for match in sorted(glob.glob(str(pattern), recursive=True))]  # noqa: PTH207 (may be absolute)
    remote = cast(Any, pattern)
    return [as_path(remote.fs.unstrip_protocol(match)) for match in sorted(remote.fs.glob(remote.path))]


def files_under(folder: Path) -> list[Path]:
    """List the files at any depth of a folder, without hidden ones."""
    if is_url(folder):
        remote = cast(Any, folder)
        # One listing, where `rglob` would ask the server about each folder and file.
        found = [as_path(remote.fs.unstrip_protocol(name)) for name in remote.fs.find(remote.path)]
    else:
        found = [path for path in folder.rglob("*") if not path.is_dir()]
    return sorted((path for path in found if not path.name.startswith(".")), key=lambda path: path.parts)


def stamp_of(path: Path) -> tuple[int, float]:
    """The size of a file and the time of its last change, which tell whether it is still the same."""
    status = path.stat()
    try:
        return status.st_size, status.st_mtime if is_url(path) else status.st_mtime_ns
    except NotImplementedError:  # not every server tells the time
        return status.st_size, 0


def local_file(location: Location) -> Path:
    """Check that a file that the user named exists, and return its `local_copy`."""
    with reaching(location):
        forget_listings(path := as_path(location))
        if not path.is_file():
            raise InputError(f"{location} does not exist, or is no file. Check the path.")
    return local_copy(path)


def local_copy(path: Path) -> Path:
    """Give a file a local path. A URL is fetched once in each process, and the copy deleted when that ends."""
    if not is_url(path):
        return path.absolute()
    with reaching(path), _COPYING:
        return Path(_fetch(str(path), stamp_of(path)).name, path.name)


@cache
def _fetch(url: str, stamp: object) -> TemporaryDirectory:
    path, folder = as_path(url), TemporaryDirectory(prefix="hydroscale-")
    sidecars = [*map(path.with_suffix, SIDECARS), path.with_name(f"{path.name}.aux.xml")]
    for file in (path, *(sidecar for sidecar in sidecars if sidecar.is_file())):
        with file.open("rb") as source, Path(folder.name, file.name).open("wb") as copy:
            shutil.copyfileobj(source, copy)
    return folder
