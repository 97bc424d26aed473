"""The weights of `accumulate`, as digits that can be summed exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydroscale._base.types import Array
from hydroscale._grid.windows import Window
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.network.exact_sums import join_digits, split_digits


@dataclass(frozen=True)
class Weights:
    raster: Raster
    exponent: int  # all weights are smaller than two to this power

    @classmethod
    def up_to(cls, raster: Raster, largest: float) -> "Weights":
        return cls(raster, math.frexp(largest)[1])

    def digits(self, window: Window) -> Iterator[Array]:
        """Those of a padded tile."""
        fractions = np.ldexp(
            np.nan_to_num(np.pad(self.raster.read_values(window, np.float64), 1), copy=False), -self.exponent
        )
        fractions[np.abs(fractions) >= 1] = 0  # only off land, which did not set the exponent
        return split_digits(fractions)

    def combine(self, digits: list[Array]) -> Array:
        return np.ldexp(join_digits(digits), self.exponent)
