"""The upscaling methods. Each is one declared value: its kernel, what it needs of the exit graph, and its layers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

from hydroscale._base import Array, InputError
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from hydroscale._kernels.upscaling import dmm, drt, eam, flow, ihu, ohu, tracing
from hydroscale._kernels.upscaling.ohu import Block

LARGEST_EFFORT = 1000
# By the distance in cells from a block's core, what a method may change there. A moved outlet relinks its neighbours,
# whose ranks depend on theirs.
KEPT = 6
FREEDOMS = {KEPT: tracing.RANK, 5: tracing.LINK, 4: tracing.OUTLET, 0: tracing.CORE}
CORE_ONLY = {KEPT: tracing.RANK, 0: tracing.CORE}


class Problem(NamedTuple):
    """What a method's kernel may ask for, to choose the outlets and links of one block."""

    block: Block
    starts: Array  # the candidates for each cell's first outlet
    limits: tracing.Limits
    effort: float
    factor: float
    corner: tuple[int, int]  # of the block, on the lattice of its level
    points: Array  # that steer it


@dataclass(frozen=True)
class Method:
    solve: Callable[[Problem], object]
    large_area: float | None = math.inf  # in cells: from this any exit can become an outlet. None takes `min_area`
    min_length: float = 0.25  # the default, in cell edges
    uses_effective_area: bool = False  # else it starts from the largest of all pixels of a cell
    steps_back: bool = False  # whether an outlet may lie up to `min_length` inside its cell
    freedoms: Mapping[int, int] = field(default_factory=FREEDOMS.copy)
    heeds_neighbours: bool = True  # whether what it decides for a cell depends on what other blocks decided
    keeps_starts: bool = False  # whether the pixel that stands for a cell is its outlet too
    has_free_links: bool = False  # whether a cell drains to that of the next outlet, however far that is
    is_steered: bool = False  # whether gauges, dams and lakes move its outlets. Else they are only reported
    extra_layers: Sequence[Layer] = ()


def _solve_flow(given: Problem) -> None:
    flow.choose_outlets(given.block, given.limits.min_steps)
    ohu.steer_outlets(given.block, given.limits, given.effort, given.corner, given.points)


METHODS = {
    "ohu": Method(
        lambda given: ohu.link_cells(given.block, given.limits, given.effort, given.corner, given.points),
        large_area=0.03,
        uses_effective_area=True,
        is_steered=True,
    ),
    "ihu": Method(
        lambda given: ihu.link_cells(given.block, given.limits),
        large_area=None,
        uses_effective_area=True,
        steps_back=True,
    ),
    "eam": Method(
        lambda given: eam.link_cells(given.block), uses_effective_area=True, heeds_neighbours=False, keeps_starts=True
    ),
    "dmm": Method(lambda given: dmm.link_cells(given.block, given.starts), heeds_neighbours=False),
    "drt": Method(
        lambda given: drt.link_cells(given.block, given.factor),
        large_area=0.05,
        freedoms=CORE_ONLY,
        extra_layers=[layers.RIVLEN_MID, layers.BASFRC],
    ),
    "flow": Method(
        _solve_flow,
        large_area=0.02,
        min_length=0.5,
        has_free_links=True,
        is_steered=True,
    ),
}


@dataclass(frozen=True)
class MethodOptions:
    """The method that a user has chosen, with its options."""

    name: str
    effective_radius: float
    asked_length: float | None
    min_area: float
    effort: float

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in METHODS:
            raise InputError(f"--method {self.name} is unknown. Choose from {', '.join(METHODS)}.")
        for option in ("effective_radius", "min_length", "min_area"):
            if not _lies_within(value := getattr(self, option), 1):
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} is a fraction of a cell, from 0 to 1, but got {value!r}.")
        if not _lies_within(self.effort, LARGEST_EFFORT):
            raise InputError(f"--effort goes from 0 to {LARGEST_EFFORT}, and is 1 by default, but got {self.effort!r}.")

    @property
    def declared(self) -> Method:
        return METHODS[self.name]

    @property
    def min_length(self) -> float:
        return self.declared.min_length if self.asked_length is None else self.asked_length

    @property
    def effective_limit(self) -> float:
        """The right-hand side of equation 1 of the IHU paper."""
        return math.sqrt(self.effective_radius) if self.declared.uses_effective_area else math.inf

    @property
    def large_area(self) -> float:
        return self.min_area if self.declared.large_area is None else self.declared.large_area

    def settings(self) -> dict[str, object]:
        options = ("effective_radius", "min_length", "min_area", "effort")
        return {"method": self.name, **{option: float(getattr(self, option)) for option in options}}


def _lies_within(value: object, highest: float) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= highest
