"""A raster of bounded size for a grid of any size, built part by part."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import Product, make_records
from hydroscale._grid import Window
from . import budget
from .packing import Packed, pack_bytes, size_of

SQUARE = np.dtype([("place", "i4"), ("value", "f4")])
# From values, with NaN off land, to classes from 1 and their legend.
Classifier = Callable[[Array], tuple[Array, dict[str, object]]]


@dataclass(frozen=True)
class Overview:
    """A raster in which each square of cells shows its largest value if it is pooled, or else its middle one."""

    product: Product
    grid_shape: tuple[int, int]
    stride: int
    is_pooled: bool

    @classmethod
    def of(cls, product: Product, shape: tuple[int, int], is_pooled: bool) -> "Overview":
        stride = max(math.sqrt(math.prod(shape) / budget.MOST_PIXELS), max(shape) / budget.LONGEST_EDGE)
        return cls(product, shape, math.ceil(stride), is_pooled)

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.grid_shape[0] // self.stride), -(-self.grid_shape[1] // self.stride)

    def write(self, part: int, window: Window, values: Array) -> None:
        rows, columns, reduced = self._reduce(window, values)
        known = np.nonzero(~np.isnan(reduced))
        places = rows[known[0]] * self.shape[1] + columns[known[1]]
        self.product.write(part, make_records(SQUARE, place=places, value=reduced[known]))

    def pack(self, classify: Classifier, allowance: int) -> Packed:
        """Join the parts and pack them, more coarsely than the stride if that takes too many bytes."""
        values = np.full(self.shape, np.nan, np.float32)
        for pixels in map(self.product.read, self.product.keys()):
            np.fmax.at(values.ravel(), pixels["place"], pixels["value"])
        whole, factor = Window(0, self.shape[0], 0, self.shape[1]), 1
        while True:
            classes, legend = classify(replace(self, grid_shape=self.shape, stride=factor)._reduce(whole, values)[2])
            packed = {"stride": self.stride * factor, "shape": classes.shape, "classes": pack_bytes(classes), **legend}
            if size_of(packed) <= allowance or classes.size == 1:
                return packed
            factor = max(factor + 1, int(factor * math.sqrt(size_of(packed) / max(allowance, 1))))

    def _reduce(self, window: Window, values: Array) -> tuple[Array, Array, Array]:
        """Give the rows and columns of the overview that a window of cells gives values to, and those."""
        indices = []
        for axis, (first, stop) in enumerate(((window.top, window.bottom), (window.left, window.right))):
            pixels, starts = np.unique(np.arange(first, stop) // self.stride, return_index=True)
            if self.is_pooled:
                values = np.fmax.reduceat(values, starts, axis)
            else:
                middles = (pixels * self.stride + self.stride // 2).clip(max=self.grid_shape[axis] - 1)
                is_here = (middles >= first) & (middles < stop)
                pixels, values = pixels[is_here], values.take(middles[is_here] - first, axis)
            indices.append(pixels)
        return indices[0], indices[1], values


def coarsening_note(packed: Packed, what: str, rule: str) -> list[str]:
    stride = packed["stride"]
    return [f"{what}: each square of {stride} by {stride} shows {rule}."] if stride > 1 else []
