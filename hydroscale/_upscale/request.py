"""What the user asks of `upscale`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.levels import Level
from hydroscale._types import Source

METHODS = ("ihu", "eam", "dmm")


@dataclass(frozen=True)
class Method:
    name: str
    effective_radius: float
    min_length: float
    min_area: float

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"--method {self.name} is unknown. Choose from {', '.join(METHODS)}.")
        for option in ("effective_radius", "min_length", "min_area"):
            value = getattr(self, option)
            if not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(
                    f"--{option.replace('_', '-')} is a fraction of a cell, from 0 to 1, but got {value!r}."
                )

    @property
    def effective_limit(self) -> float:
        """The right-hand side of equation 1. DMM chooses among all pixels of a cell."""
        return math.inf if self.name == "dmm" else math.sqrt(self.effective_radius)

    @property
    def large_area(self) -> float:
        """The upstream area, in cells, from which any exit can become an outlet."""
        return self.min_area if self.name == "ihu" else math.inf

    @property
    def ring_inset(self) -> float:
        """How far inside its cell, in cell edges, an outlet may step back."""
        return self.min_length if self.name == "ihu" else 0

    def settings(self) -> dict[str, object]:
        return {
            "method": self.name,
            "effective_radius": float(self.effective_radius),
            "min_length": float(self.min_length),
            "min_area": float(self.min_area),
        }


@dataclass(frozen=True)
class Request:
    factor: int | Iterable[int] | None
    res: str | Iterable[str] | None
    method: Method
    layers: "dict[str, Source | None]"  # elevtn, rivwth and uparea
    companions: bool

    def levels(self, fine: Grid) -> list[Level]:
        levels = [Level.by_factor(fine, factor) for factor in _listed(self.factor)]
        levels += [Level.by_resolution(fine, text) for text in _listed(self.res)]
        if not levels:
            raise InputError(
                "No resolution was given. Pass --factor (like 10) or --res (like 30s), once for each level."
            )
        return list({level.name: level for level in levels}.values())


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
