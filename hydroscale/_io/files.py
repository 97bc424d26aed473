"""Write a file whole or not at all, since a task may be cut short or run twice."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hydroscale._base.errors import InputError
from hydroscale._base.types import Location
from hydroscale._io.locations import as_path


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


def local_output(out: Location) -> Path:
    # A `Path` has dropped one of a URL's slashes.
    if re.match(r"(?!file:)[a-z][a-z0-9+]+:/", os.fspath(out)):
        raise InputError(f"{out} is a URL, and only stores are written to those. Give a path, and copy the result.")
    return as_path(out)


def check_file(out: Location | None, suffixes: tuple[str, ...], overwrite: bool) -> None:
    if out is None:
        return
    path = local_output(out)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}. Choose another name.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose another output.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another output.")


def check_output(out: Location | None, suffixes: tuple[str, ...], overwrite: bool) -> None:
    """Also makes the file's folder."""
    check_file(out, suffixes, overwrite)
    try:
        if out is not None:
            as_path(out).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error}). Choose a folder that you can write to.") from None
