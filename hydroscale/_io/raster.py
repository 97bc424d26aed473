"""One layer, made of any number of files on one pixel lattice and read by window."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import Protocol

import numpy as np

from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._types import Array

MERIT_NODATA = -9999  # its files do not always say so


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
    def is_striped(self) -> bool:
        """Whether reading any pixel decodes its whole row."""

    def identity(self) -> object:
        """JSON data that changes when the pixels do."""

    def read(self, window: Window) -> Array: ...
    def shared(self, path: Path, window: Window) -> Reader:
        """A reader of the window that is cheap to send to workers. It may keep data at the path."""


@dataclass(frozen=True)
class Piece:
    reader: Reader
    window: Window  # of the raster's grid


@dataclass(frozen=True)
class Raster:
    name: str
    grid: Grid
    pieces: tuple[Piece, ...]

    @classmethod
    def mosaic(cls, name: str, readers: Sequence[Reader]) -> Raster:
        first = readers[0]
        windows = [_locate(reader.grid, reader.name, first.grid, first.name) for reader in readers]
        hull = reduce(Window.hull, windows)
        pieces = (
            Piece(reader, window.shifted(-hull.top, -hull.left))
            for reader, window in zip(readers, windows, strict=True)
        )
        return cls(name, first.grid.cropped(hull), tuple(pieces))

    def on(self, grid: Grid, grid_name: str) -> Raster:
        """The same pixels on another window of their lattice."""
        place = _locate(self.grid, self.name, grid, grid_name)
        moved = Raster(
            self.name,
            grid,
            tuple(replace(piece, window=piece.window.shifted(place.top, place.left)) for piece in self.pieces),
        )
        return replace(moved, pieces=tuple(piece for piece in moved.pieces if moved.windows_of(piece)))

    def within(self, window: Window, option: str) -> Raster:
        raster = self.on(self.grid.cropped(window), self.name)
        if not raster.pieces:
            raise InputError(
                f"{option} lies outside {self.name}, which has {self.grid}. "
                "Give west, south, east and north in that CRS."
            )
        return raster

    def matched_to(self, other: Raster) -> Raster:
        """This layer on the grid of another, whose data it must span."""
        place = _locate(self.grid, self.name, other.grid, other.name)
        for window in other.data_windows():
            covered = sum(part.shape[0] * part.shape[1] for part, _ in window.overlaps(place, other.circle))
            if covered < window.shape[0] * window.shape[1]:
                raise InputError(
                    f"{self.name} and {other.name} are on different grids: the first has {self.grid}, "
                    f"and does not cover the second, which has {other.grid}. "
                    "Give a layer that does, or select the shared part with --bbox."
                )
        return self.on(other.grid, other.name)

    def shared(self, folder: Path) -> Raster:
        pieces = []
        for index, piece in enumerate(self.pieces):
            needed = reduce(Window.hull, (part for _, part in self.grid.whole.overlaps(piece.window, self.circle)))
            reader = piece.reader.shared(folder / str(index), needed.shifted(-piece.window.top, -piece.window.left))
            pieces.append(replace(piece, reader=reader))
        return replace(self, pieces=tuple(pieces))

    @property
    def circle(self) -> int:
        """The columns after which longitudes repeat, so that a piece may be met a turn away. 0 if they do not."""
        return self.grid.full_circle if self.grid.width <= self.grid.full_circle else 0

    @property
    def strip_width(self) -> int:
        return max((piece.window.shape[1] for piece in self.pieces if piece.reader.is_striped), default=0)

    def identity(self) -> object:
        return [str(self.grid), [(piece.reader.identity(), piece.reader.nodata, piece.window) for piece in self.pieces]]

    def windows_of(self, piece: Piece) -> list[Window]:
        return [part for part, _ in self.grid.whole.overlaps(piece.window, self.circle)]

    def data_windows(self) -> Iterator[Window]:
        for piece in self.pieces:
            yield from self.windows_of(piece)

    def read(self, window: Window, decode: Callable[[Reader, Window], Array], missing: np.generic) -> Array:
        """The decoded pixels of any window, and `missing` where there are none."""
        result = np.full(window.shape, missing)
        done: list[tuple[Window, Reader]] = []
        for target, reader, source in self._parts(window):
            values, view = decode(reader, source), result[target.slices_in(window)]
            earlier = [other for part, other in done if not part.overlap(target).is_empty]
            view[...] = _overlay(view, values, missing, earlier, reader, source) if earlier else values
            done.append((target, reader))
        return result

    def read_values(self, window: Window, dtype: type[np.floating] = np.float32) -> Array:
        """Measurements, with NaN for no data."""
        return self.read(window, partial(_decode_values, dtype=dtype), dtype(np.nan))

    def covers(self, window: Window) -> Array:
        """Whether a file holds each pixel."""
        is_covered = np.zeros(window.shape, bool)
        for target, _, _ in self._parts(window):
            is_covered[target.slices_in(window)] = True
        return is_covered

    def _parts(self, window: Window) -> Iterator[tuple[Window, Reader, Window]]:
        """Each part of the window that a piece holds, with the piece's reader and the part's place in it."""
        for outer, inside in window.overlaps(self.grid.whole, self.grid.period):
            for piece in self.pieces:
                for part, placed in inside.overlaps(piece.window, self.circle):
                    yield (
                        part.shifted(0, outer.left - inside.left),
                        piece.reader,
                        placed.shifted(-piece.window.top, -piece.window.left),
                    )


def is_nodata(values: Array, nodata: float | None) -> Array:
    missing = np.isnan(values) if values.dtype.kind == "f" else np.zeros(values.shape, bool)
    if nodata is not None:
        with np.errstate(over="ignore"):  # a tag may lie beyond float32
            missing |= values == nodata
    return missing


def first_place(grid: Grid, window: Window, mask: Array) -> str:
    row, column = np.unravel_index(mask.argmax(), mask.shape)
    return grid.place(window.top + int(row), window.left + int(column))


def _locate(grid: Grid, name: str, lattice: Grid, lattice_name: str) -> Window:
    window = lattice.window_of(grid)
    if window is None:
        raise InputError(
            f"{name} and {lattice_name} are on different grids: the first has {grid}, and the second {lattice}. "
            "Resample the first onto the pixels of the second, or leave it out."
        )
    return window


def _decode_values(reader: Reader, window: Window, dtype: type[np.floating]) -> Array:
    stored = reader.read(window)
    missing = is_nodata(stored, reader.nodata) | (stored == MERIT_NODATA) | np.isinf(stored)
    with np.errstate(over="ignore"):
        scaled = stored if reader.scaling == (1, 0) else stored * reader.scaling[0] + reader.scaling[1]
        values = scaled.astype(dtype, copy=False)
    values[missing] = np.nan
    return values


def _overlay(
    old: Array, new: Array, missing: np.generic, earlier: list[Reader], reader: Reader, window: Window
) -> Array:
    has_old, has_new = ~is_nodata(old, missing.item()), ~is_nodata(new, missing.item())
    differs = has_old & has_new & (old != new)
    if differs.any():
        raise InputError(
            f"{reader.name} overlaps {' and '.join(other.name for other in earlier)} but differs at "
            f"{first_place(reader.grid, window, differs)}. "
            "Give tiles of one layer only, for example with a pattern like '*_dir.tif'."
        )
    return np.where(has_new, new, old)
