"""Weights as fixed-point numbers. Sums of floats would depend on the order of addition, and so on the tiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydroscale._grid.windows import Window
from hydroscale._io.raster import Raster
from hydroscale._types import Array

# Each digit is summed as an int64, which leaves room for 2^39 pixels: seven times MERIT Hydro's grid.
DIGITS, DIGIT_BITS = 4, 24


@dataclass(frozen=True)
class Weights:
    raster: Raster
    exponent: int  # all weights are smaller than two to this power

    @classmethod
    def up_to(cls, raster: Raster, largest: float) -> "Weights":
        return cls(raster, math.frexp(largest)[1])

    def digits(self, window: Window) -> Iterator[Array]:
        """The padded digits of a tile's weights, the most significant first."""
        rest = np.ldexp(
            np.nan_to_num(np.pad(self.raster.read_values(window, np.float64), 1), copy=False), -self.exponent
        )
        rest[np.abs(rest) >= 1] = 0  # only off land, which did not set the exponent
        for _ in range(DIGITS):
            rest, digit = np.modf(rest * 2**DIGIT_BITS)
            yield digit.astype(np.int64)

    def combine(self, digits: list[Array]) -> Array:
        total = np.zeros(digits[0].shape)
        for digit in reversed(digits):
            total = (total + digit) / 2**DIGIT_BITS
        return np.ldexp(total, self.exponent)
