"""An upscaling method with its options, and what it needs of the exit graph."""

import math
from dataclasses import dataclass
from numbers import Real

from hydroscale._base.errors import InputError

METHODS = ("ohu", "ihu", "eam", "dmm", "drt", "flow")
LARGEST_EFFORT = 1000


@dataclass(frozen=True)
class Method:
    name: str
    effective_radius: float
    asked_length: float | None
    min_area: float
    effort: float

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"--method {self.name} is unknown. Choose from {', '.join(METHODS)}.")
        for option in ("effective_radius", "min_length", "min_area"):
            if not _lies_within(value := getattr(self, option), 1):
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} is a fraction of a cell, from 0 to 1, but got {value!r}.")
        if not _lies_within(self.effort, LARGEST_EFFORT):
            raise InputError(f"--effort goes from 0 to {LARGEST_EFFORT}, and is 1 by default, but got {self.effort!r}.")

    @property
    def min_length(self) -> float:
        """In cell edges. The defaults are those of the FLOW and IHU papers."""
        return (0.5 if self.name == "flow" else 0.25) if self.asked_length is None else self.asked_length

    @property
    def effective_limit(self) -> float:
        """The right-hand side of equation 1 of the IHU paper. Some methods start from the largest of all pixels."""
        return math.inf if self.name in ("dmm", "drt", "flow") else math.sqrt(self.effective_radius)

    @property
    def large_area(self) -> float:
        """The upstream area, in cells, from which any exit can become an outlet."""
        return {"ohu": 0.03, "ihu": self.min_area, "drt": 0.05, "flow": 0.02}.get(self.name, math.inf)

    @property
    def ring_inset(self) -> float:
        """How far inside its cell, in cell edges, an outlet may step back."""
        return self.min_length if self.name == "ihu" else 0

    @property
    def has_free_links(self) -> bool:
        """Whether a cell drains to that of the next outlet, however far it is."""
        return self.name == "flow"

    def settings(self) -> dict[str, object]:
        options = ("effective_radius", "min_length", "min_area", "effort")
        return {"method": self.name, **{option: float(getattr(self, option)) for option in options}}


def _lies_within(value: object, highest: float) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= highest
