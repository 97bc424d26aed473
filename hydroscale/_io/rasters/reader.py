"""What a raster needs of each of its files or arrays."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from hydroscale._base import Array
from hydroscale._grid import Grid, Window

LARGEST_BLOCK = 2048  # a file's blocks count as strips if they are wider, since several tiles would share each
BAND_PIXELS = 2**21
ZARR_FILES = (".zgroup", ".zarray", "zarr.json")


class Reader(Protocol):
    """A file or array, seen north-up."""

    @property
    def name(self) -> str: ...
    @property
    def grid(self) -> Grid: ...
    @property
    def nodata(self) -> float | None: ...
    @property
    def scaling(self) -> tuple[float, float]:
        """The factor and the offset that turn stored numbers into values."""

    @property
    def strip(self) -> tuple[int, int] | None:
        """The rows and columns that reading any pixel decodes, unless the file is in small blocks."""

    @property
    def scheme(self) -> str | None:
        """The direction scheme, if the file states it."""

    def identity(self) -> object:
        """Describe the source as JSON data that changes when the pixels do."""

    def read(self, window: Window) -> Array: ...
    def bands(self, window: Window) -> Iterator[Array]:
        """Read the rows of a window of any size in bands from the top down, decoded in one pass."""

    def shared(self, path: Path, window: Window) -> Reader:
        """Make a reader of the window that is cheap to send to workers. It may keep data at the path."""


def bands_of(window: Window, least_rows: int = 1) -> list[Window]:
    rows = least_rows * max(1, BAND_PIXELS // (least_rows * window.shape[1]))
    tops = range(window.top, window.bottom, rows)
    return [window._replace(top=top, bottom=min(top + rows, window.bottom)) for top in tops]


def strip_of(block: tuple[int, int], shape: tuple[int, int]) -> tuple[int, int] | None:
    """The `strip` of a file that is stored in such blocks."""
    rows, columns = min(block[0], shape[0]), min(block[1], shape[1])
    return (rows, columns) if columns == shape[1] or columns > LARGEST_BLOCK else None
