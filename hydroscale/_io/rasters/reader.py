"""What a raster needs of each of its files or arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hydroscale._base import Array
from hydroscale._grid import Grid, Window

LARGEST_BLOCK = 2048  # a file's blocks count as strips if they are wider, since several tiles would share each
BAND_PIXELS = 2**21
ZARR_FILES = (".zgroup", ".zarray", "zarr.json")


@dataclass(frozen=True, eq=False, kw_only=True)
class Reader(ABC):
    """A file or array, seen north-up."""

    name: str
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]  # the factor and the offset that turn stored numbers into values
    scheme: str | None  # of directions, if the file states it
    # The rows and columns that reading any pixel decodes, unless the file is in small blocks.
    strip: tuple[int, int] | None = None

    @abstractmethod
    def identity(self) -> object:
        """Describe the source as JSON data that changes when the pixels do."""

    @abstractmethod
    def read(self, window: Window) -> Array:
        """Read the numbers that are stored for a window."""

    def bands(self, window: Window) -> Iterator[Array]:
        """Read the rows of a window of any size in bands from the top down, decoded in one pass."""
        return map(self.read, bands_of(window))

    def shared(self, path: Path, window: Window) -> Reader:
        """Make a reader of the window that is cheap to send to workers. It may keep data at the path."""
        return self


@dataclass(frozen=True, kw_only=True)
class FileReader(Reader):
    """One layer of a file, which workers read where it lies."""

    address: str  # absolute, since workers have their own working directory
    layer: str | int  # a band, or a variable with any groups that it is in
    flips: tuple[bool, bool]  # whether rows run north, and columns west
    stamps: tuple[tuple[int, float], ...]

    def identity(self) -> object:
        return [self.address, self.layer, self.stamps]


def bands_of(window: Window, least_rows: int = 1) -> list[Window]:
    rows = least_rows * max(1, BAND_PIXELS // (least_rows * window.shape[1]))
    return list(window.cut(rows, window.shape[1]))
