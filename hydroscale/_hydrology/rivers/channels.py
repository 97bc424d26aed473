"""The slope, roughness and length of channels, made fit for a model."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array, InputError, check_number
from hydroscale._kernels.hydraulics.lengthening import borrow_downstream
from hydroscale._kernels.network import forest
from .stores import Opened


@dataclass(frozen=True)
class ChannelOptions:
    min_area: float
    min_slope: float
    slope: float | None  # in place of the level's own
    manning: float

    def __post_init__(self) -> None:
        check_number("--min-area", self.min_area, "km2")
        check_number("--min-slope", self.min_slope, "m/m", is_zero_allowed=False)
        check_number("--manning", self.manning, "s/m^(1/3)", is_zero_allowed=False)
        if self.slope is not None:
            check_number("--slope", self.slope, "m/m", is_zero_allowed=False)

    def need_slopes(self, opened: Opened) -> None:
        if self.slope is None and "rivslp" not in opened.data:
            raise InputError(
                f"{opened.name} has no river slope, as it was made without an elevation. "
                "Upscale with --elevtn, or give one slope for all rivers with --slope."
            )

    def slopes(self, cells: Array) -> tuple[Array, Array]:
        """Give the slopes, and whether each was under the floor or unknown."""
        slopes = cells["rivslp"].astype(np.float64) if self.slope is None else np.full(cells.size, self.slope)
        return np.fmax(slopes, self.min_slope), ~(slopes >= self.min_slope)


def lengthen(receivers: Array, order: Array, lengths: Array, least: float) -> Array:
    """Raise short reaches to the least length, and keep each basin's total unless all its reaches get that short.

    A reach borrows from those below it. What the mouth still owes is taken from all the basin's longer reaches.
    """
    result = lengths.astype(np.float64)
    debts, ends = borrow_downstream(receivers, order, result, float(least)), forest.find_ends(receivers, order)
    spare = np.bincount(ends, result - least, result.size)
    shares = np.divide(debts, spare, out=np.zeros(result.size), where=spare > 0).clip(max=1)
    return result - shares[ends] * (result - least)
