"""Rectangles of rows and columns, and ways to cut a grid into them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from hydroscale._base import Array


class Window(NamedTuple):
    """Rows `top` up to `bottom` and columns `left` up to `right`. It may reach beyond its grid."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def around(cls, rows: Array, columns: Array) -> Window:
        return cls(int(rows.min()), int(rows.max()) + 1, int(columns.min()), int(columns.max()) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def is_empty(self) -> bool:
        return self.bottom <= self.top or self.right <= self.left

    def grown(self, margin: int) -> Window:
        return Window(self.top - margin, self.bottom + margin, self.left - margin, self.right + margin)

    def shifted(self, rows: int, columns: int) -> Window:
        return Window(self.top + rows, self.bottom + rows, self.left + columns, self.right + columns)

    def mirrored(self, shape: tuple[int, int], flips: tuple[bool, bool]) -> Window:
        """The same pixels in an array of this shape whose rows, columns or both run the other way."""
        rows = (shape[0] - self.bottom, shape[0] - self.top) if flips[0] else self[:2]
        columns = (shape[1] - self.right, shape[1] - self.left) if flips[1] else self[2:]
        return Window(*rows, *columns)

    def overlap(self, other: Window) -> Window:
        return Window(
            max(self.top, other.top),
            min(self.bottom, other.bottom),
            max(self.left, other.left),
            min(self.right, other.right),
        )

    def hull(self, other: Window) -> Window:
        return Window(
            min(self.top, other.top),
            max(self.bottom, other.bottom),
            min(self.left, other.left),
            max(self.right, other.right),
        )

    def without(self, inner: Window) -> list[Window]:
        """The four strips around a window that lies within this one."""
        return [
            self._replace(bottom=inner.top),
            self._replace(top=inner.bottom),
            inner._replace(left=self.left, right=inner.left),
            inner._replace(left=inner.right, right=self.right),
        ]

    def cut(self, height: int, width: int) -> Iterator[Window]:
        """Cut the window into parts of at most that size, row by row."""
        for top, left in product(range(self.top, self.bottom, height), range(self.left, self.right, width)):
            yield Window(top, top + height, left, left + width).overlap(self)

    def slices_in(self, outer: Window) -> tuple[slice, slice]:
        """Where this window lies in an array that holds `outer`."""
        local = self.shifted(-outer.top, -outer.left)
        return slice(local.top, local.bottom), slice(local.left, local.right)

    def holds(self, rows: Array, columns: Array) -> Array:
        return (rows >= self.top) & (rows < self.bottom) & (columns >= self.left) & (columns < self.right)

    def overlaps(self, other: Window, period: int) -> Iterator[tuple[Window, Window]]:
        """Each shared part, as it lies in this window and in the other, if columns repeat after `period`.

        A period of 0 stands for a grid that does not wrap.
        """
        turns = range((self.left - other.right) // period, (self.right - other.left) // period + 1) if period else [0]
        for turn in turns:
            part = self.overlap(other.shifted(0, turn * period))
            if not part.is_empty:
                yield part, part.shifted(0, -turn * period)


@dataclass(frozen=True, eq=False)
class Partition:
    """A grid cut along whole rows and columns. Its parts are numbered row by row."""

    row_cuts: Array
    column_cuts: Array

    @classmethod
    def regular(cls, shape: tuple[int, int], size: tuple[int, int]) -> Partition:
        return cls(regular_cuts(shape[0], size[0]), regular_cuts(shape[1], size[1]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.row_cuts.size - 1, self.column_cuts.size - 1

    @property
    def whole(self) -> Window:
        return self.span(Window(0, self.shape[0], 0, self.shape[1]))

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    def window(self, part: int) -> Window:
        row, column = divmod(part, self.shape[1])
        return self.span(Window(row, row + 1, column, column + 1))

    def span(self, parts: Window) -> Window:
        """The rows and columns that a window of parts covers."""
        rows, columns = self.row_cuts, self.column_cuts
        return Window(
            int(rows[parts.top]), int(rows[parts.bottom]), int(columns[parts.left]), int(columns[parts.right])
        )

    def covering(self, window: Window) -> Window:
        """The window of parts that covers rows and columns inside the grid."""
        top, bottom = self.row_of(np.array([window.top, window.bottom - 1])).tolist()
        left, right = self.column_of(np.array([window.left, window.right - 1])).tolist()
        return Window(top, bottom + 1, left, right + 1)

    def row_of(self, rows: Array) -> Array:
        """The row of parts that holds each row: -1 before the first, and their count after the last."""
        return np.searchsorted(self.row_cuts, rows, side="right") - 1

    def column_of(self, columns: Array) -> Array:
        return np.searchsorted(self.column_cuts, columns, side="right") - 1

    def part_of(self, rows: Array, columns: Array) -> Array:
        return self.row_of(rows) * self.shape[1] + self.column_of(columns)

    def touching(self, window: Window, period: int = 0) -> list[int]:
        """The parts that share a row and a column with the window, in rising order."""
        found: set[int] = set()
        for _, inside in window.overlaps(self.whole, period):
            parts = self.covering(inside)
            for row in range(parts.top, parts.bottom):
                found.update(range(row * self.shape[1] + parts.left, row * self.shape[1] + parts.right))
        return sorted(found)


def regular_cuts(length: int, size: int, phase: int = 0) -> Array:
    """Cut an axis every `size` rows or columns, as if it began `phase` of them earlier."""
    return np.unique(np.concatenate([[0], np.arange(-phase % size, length, size), [length]])).astype(np.int64)


def nested_cuts(length: int, size: int, unit: int) -> Array:
    """Cut an axis into parts of at most `size`, each of which holds whole units or lies within one."""
    if size >= length:
        return regular_cuts(length, length)
    if size >= unit:
        return regular_cuts(length, size - size % unit)
    cuts = np.add.outer(np.arange(0, length, unit), np.arange(0, unit, size)).ravel()
    return np.append(cuts[cuts < length], length)
