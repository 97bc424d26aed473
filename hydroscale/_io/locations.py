"""Paths and fsspec URLs behind one interface."""

import os
import re
from pathlib import Path
from typing import cast

from hydroscale._errors import InputError
from hydroscale._types import Location


def is_url(location: object) -> bool:
    return re.match(r"(?!file:)[a-z][a-z0-9+]+://", str(location)) is not None


def as_path(location: Location) -> Path:
    """A URL gets the methods of a path, but `os`, `shutil` and C libraries cannot open it."""
    if not is_url(location):
        return Path(os.fspath(location).removeprefix("file://"))
    from upath import UPath  # noqa: PLC0415 (few runs need it)

    try:
        path = UPath(str(location))
        path.fs  # noqa: B018 (loads the protocol's package)
    except (ImportError, ValueError) as error:
        raise InputError(f"{location} cannot be reached ({error}). Install the fsspec package for it.") from None
    return cast(Path, path)
