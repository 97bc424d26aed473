"""Write a file whole or not at all, since a task may be cut short or run twice."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from hydroscale._base import InputError, Location
from .locations import as_path


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def write_whole(path: Path, data: bytes | memoryview) -> None:
    with writing_whole(path) as file:
        file.write(data)


def flush(path: Path) -> None:
    """Wait until the disk holds a file, or the list of a folder's files."""
    is_folder = path.is_dir()
    with suppress(OSError) if is_folder else nullcontext():  # not every system can do it for a folder
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def local_output(out: Location) -> Path:
    """Give the path of an output that is no store, and so cannot go to a URL."""
    # A `Path` has dropped one of a URL's slashes.
    if re.match(r"(?!file:)[a-z][a-z0-9+]+:/", os.fspath(out)):
        raise InputError(f"{out} is a URL, and only stores are written to those. Give a path, and copy the result.")
    return as_path(out)


def check_file(out: Location | None, suffixes: tuple[str, ...], overwrite: bool) -> Path | None:
    """Refuse an output file that has the wrong ending or may not be replaced, and give its path."""
    if out is None:
        return None
    path = local_output(out)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}. Choose another name.")
    check_free([path], overwrite)
    return path


def check_free(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to go. Move it, or choose another output.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another output.")


def make_folder(folder: Path, out: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error}). Choose a folder that you can write to.") from None


def check_output(out: Location | None, suffixes: tuple[str, ...], overwrite: bool) -> None:
    """Refuse an output file that cannot be used, and create its folder."""
    if path := check_file(out, suffixes, overwrite):
        make_folder(path.parent, path)
