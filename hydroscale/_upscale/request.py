"""What the user asks of `upscale`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dask.base import tokenize

from hydroscale._checks import check_number
from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.levels import Level
from hydroscale._io.directions import Directions
from hydroscale._io.options import Reading
from hydroscale._io.sources import address_of
from hydroscale._types import Source
from hydroscale._upscale.method import Method


@dataclass(frozen=True)
class Request:
    factor: int | Iterable[int] | None
    res: str | Iterable[str] | None
    like: "Source | None"
    method: Method
    layers: "dict[str, Source | None]"  # elevtn, rivwth and uparea
    companions: bool
    unit_catchments: bool
    slope_length: float

    def __post_init__(self) -> None:
        check_number("--slope-length", self.slope_length, "m", is_zero_allowed=False)

    def lay_out(self, directions: Directions, reading: Reading) -> tuple[Directions, list[Level]]:
        """The levels, and the directions under them."""
        if self.like is None:
            return directions, self._regular_levels(directions.grid)
        if _listed(self.factor) or _listed(self.res) or reading.bbox is not None:
            raise InputError("--like sets the cells and the extent. Leave out --factor, --res and --bbox.")
        from hydroscale._io.target import open_target  # noqa: PLC0415 (xarray takes a second to import)

        target = open_target(self.like, directions.grid)
        directions = directions.within(target.cuts(directions.grid).whole, target.name)
        return directions, [Level.like(directions.grid, target)]

    def settings(self, levels: list[Level]) -> dict[str, object]:
        settings = {"levels": [level.name for level in levels], **self.method.settings()}
        settings["slope_length"] = float(self.slope_length)
        # A run must not be resumed onto other cells.
        like = {"like": tokenize(levels[0].centres)} if levels[0].centres else {}
        return {**settings, **like, "unit_catchments": bool(self.unit_catchments)}

    def sources(self, directions: Directions) -> dict[str, object]:
        """What it takes to read the inputs again."""
        given = {name: address_of(source) for name, source in self.layers.items() if source is not None}
        return {**directions.sources(), **given, "companions": bool(self.companions)}

    def _regular_levels(self, fine: Grid) -> list[Level]:
        levels = [Level.by_factor(fine, factor) for factor in _listed(self.factor)]
        levels += [Level.by_resolution(fine, text) for text in _listed(self.res)]
        if not levels:
            raise InputError(
                "No resolution was given. Pass --factor (like 10) or --res (like 30s) for each level, or --like GRID."
            )
        return list({level.name: level for level in levels}.values())


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
