"""What `derive` is asked to make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from hydroscale._base.checks import check_number
from hydroscale._base.errors import InputError
from hydroscale._base.types import Source

LARGEST_VOID = 1000
LAYERS, VECTORS = ("water", "permanent_water", "occurrence", "tree_cover", "ice"), ("waterways", "edits")


def check_max_void(max_void: object) -> None:
    if not (isinstance(max_void, Integral) and 0 <= int(max_void) <= LARGEST_VOID):
        raise InputError(f"--max-void is a number of pixels from 0 to {LARGEST_VOID}, but got {max_void!r}.")


@dataclass(frozen=True)
class Request:
    layers: Mapping[str, "Source | None"]
    vectors: Mapping[str, Any]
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

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        """From the arguments of `derive`."""
        layers, vectors = ({name: options[name] for name in names} for names in (LAYERS, VECTORS))
        return cls(layers, vectors, options["inland_volume"], options["min_area"], options["max_void"])

    def settings(self) -> dict[str, object]:
        volume = float(self.inland_volume)
        return {
            "inland_volume": volume if volume < math.inf else "inf",  # JSON has no infinity
            "min_area": float(self.min_area),
            "max_void": int(self.max_void),
        }
