"""What `rating` is asked to make."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array, InputError, Location, Source, check_choice, check_number

MOST_STAGES = 10_000
PLOT_SUFFIXES = ".png", ".pdf", ".svg"


@dataclass(frozen=True)
class RatingOptions:
    manning: object
    stages: str | Sequence[float]
    bankfull: float | None
    floodplain_manning: float | None
    land_cover: "Source | None"
    lookup: object
    calibration: object
    min_slope: float | None
    columns: str
    huc: str | None
    plot: Location | None
    plot_reach: Sequence[int] | None

    def __post_init__(self) -> None:
        check_choice("--columns", self.columns, ["hydroscale", "noaa"])
        if self.huc is not None and not (self.columns == "noaa" and re.fullmatch(r"\d+", str(self.huc))):
            raise InputError(f"--huc takes digits like 03030002, and goes with --columns noaa. It is {self.huc!r}.")
        if (self.land_cover is None) != (self.lookup is None):
            raise InputError("--land-cover and --lookup go together. Give both: the look-up has class and manning.")
        if self.min_slope is not None:
            check_number("--min-slope", self.min_slope, "m/m", is_zero_allowed=False)


def parse_stages(stages: str | Sequence[float]) -> Array:
    try:
        if isinstance(stages, str):
            start, stop, step = map(float, stages.split(":"))
            count = math.floor((stop - start) / step + 1e-9) + 1
            values: Array = np.round(start + step * np.arange(min(count, MOST_STAGES + 1)), 10)
        else:
            values = np.array(stages, float, ndmin=1)
    except (ValueError, TypeError, ArithmeticError):
        values = np.empty(0)
    is_sound = values.ndim == 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
    if not (is_sound and 0 < values.size <= MOST_STAGES and values[0] >= 0):
        raise InputError(
            f"--stages is START:STOP:STEP in metres, like 0:10:0.25, but got {stages!r}. "
            f"Give at most {MOST_STAGES} stages that rise from 0 or more."
        )
    return values
