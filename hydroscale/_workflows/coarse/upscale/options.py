"""What the user asks of `upscale`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dask.base import tokenize

from hydroscale._base import InputError, Source, check_number
from hydroscale._grid import Grid, Level, Target
from hydroscale._hydrology.exit_graph import MethodOptions
from hydroscale._io.rasters import Directions, Raster, Reading, address_of, open_directions


@dataclass(frozen=True)
class UpscaleOptions:
    factor: int | Iterable[int] | None
    res: str | Iterable[str] | None
    like: "Source | None"
    method: MethodOptions
    layers: "Mapping[str, Source | None]"  # the elevation, width and upstream area
    companions: bool
    unit_catchments: bool
    slope_length: float

    def __post_init__(self) -> None:
        check_number("--slope-length", self.slope_length, "m", is_zero_allowed=False)

    def open(self, flwdir: Source, reading: Reading) -> tuple[Directions, list[Level], dict[str, Raster]]:
        """Open the directions under the levels, and give those levels and the other rasters by name."""
        directions = open_directions(flwdir, reading)
        if target := self._target(directions.grid, reading):
            directions = directions.within(target.cuts(directions.grid).whole, target.name)
        levels = [Level.like(directions.grid, target)] if target else self._regular_levels(directions.grid)
        opened = {name: directions.open_layer(source, name, self.companions) for name, source in self.layers.items()}
        return directions, levels, {name: own for name, own in opened.items() if own}

    def levels_on(self, fine: Grid, reading: Reading) -> list[Level]:
        target = self._target(fine, reading)
        return [Level.like(fine.cropped(target.cuts(fine).whole), target)] if target else self._regular_levels(fine)

    def settings(self, levels: list[Level]) -> dict[str, object]:
        settings = {"levels": [level.name for level in levels], **self.method.settings()}
        settings["slope_length"] = float(self.slope_length)
        # A run must not be resumed onto other cells.
        like = {"like": tokenize(levels[0].centres)} if levels[0].centres else {}
        return {**settings, **like, "unit_catchments": bool(self.unit_catchments)}

    def sources(self, directions: Directions) -> dict[str, object]:
        """Say what it takes to read the inputs again."""
        given = {name: address_of(source) for name, source in self.layers.items() if source is not None}
        return {**directions.sources(), **given, "companions": bool(self.companions)}

    def _target(self, fine: Grid, reading: Reading) -> Target | None:
        if self.like is None:
            return None
        if _listed(self.factor) or _listed(self.res) or reading.bbox is not None:
            raise InputError("--like sets the cells and the extent. Leave out --factor, --res and --bbox.")
        from hydroscale._io.rasters.target import open_target  # noqa: PLC0415 (xarray takes a second to import)

        return open_target(self.like, fine)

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
