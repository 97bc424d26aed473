"""The water that enters the rivers in each time step, in m3/s."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from hydroscale._base import Array
from hydroscale._hydrology.rivers import Intake

DAY = 86400
# Eilander et al. (2021), section 3.3.
EVENT_SECONDS, EVENT_RATES = np.array([0, 5, 10]) * DAY, np.array([1.2, 6, 1.2]) / 1000 / DAY


class Forcing(Protocol):
    def first(self) -> Array: ...
    def mean(self, start: float, end: float) -> Array: ...


@dataclass(frozen=True)
class Event:
    areas: Array

    def first(self) -> Array:
        return self.areas * EVENT_RATES[0]

    def mean(self, start: float, end: float) -> Array:
        return self.areas * np.interp((start + end) / 2, EVENT_SECONDS, EVENT_RATES)

    @property
    def volumes(self) -> Array:
        """The volume that the event adds to the base flow."""
        return self.areas * np.trapezoid(EVENT_RATES - EVENT_RATES[0], EVENT_SECONDS)


class Gridded:
    def __init__(self, intake: Intake) -> None:
        self._edges, self._inflow = intake.runoff.edges, lru_cache(2)(intake.inflow)

    def first(self) -> Array:
        return self._inflow(0).copy()

    def mean(self, start: float, end: float) -> Array:
        edges = self._edges
        steps = range(int(np.searchsorted(edges, start, side="right")) - 1, int(np.searchsorted(edges, end)))
        shares = [(min(end, edges[step + 1]) - max(start, edges[step])) / (end - start) for step in steps]
        return np.sum([share * self._inflow(step) for share, step in zip(shares, steps, strict=True)], axis=0)
