"""What `derive` is asked to make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from hydroscale._base import InputError, Source, check_number
from hydroscale._hydrology.conditioning import check_max_void

SURFACE = "water", "permanent_water", "occurrence", "tree_cover", "ice"


@dataclass(frozen=True)
class DeriveOptions:
    surface: Mapping[str, "Source | None"]  # by the names in `SURFACE`
    vectors: Mapping[str, object]  # the waterways and the edits
    inland_volume: float
    min_area: float
    max_void: int

    def __post_init__(self) -> None:
        if not (isinstance(self.inland_volume, Real) and self.inland_volume >= 0):
            raise InputError(
                f"--inland-volume is in m3, from 0 up, but got {self.inland_volume!r}. "
                "With inf every depression drains."
            )
        check_number("--min-area", self.min_area, "km2")
        check_max_void(self.max_void)

    @property
    def given(self) -> set[str]:
        return {name for name, source in (*self.surface.items(), *self.vectors.items()) if source is not None}

    def settings(self) -> dict[str, object]:
        volume = float(self.inland_volume)
        return {
            "inland_volume": volume if volume < math.inf else "inf",  # JSON has no infinity
            "min_area": float(self.min_area),
            "max_void": int(self.max_void),
        }
