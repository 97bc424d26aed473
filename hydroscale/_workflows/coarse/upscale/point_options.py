"""The gauges, dams and lakes that `upscale` is given. A run without any need not load the libraries that read them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hydroscale._grid import Grid
from hydroscale._hydrology.points.search import SnapOptions

if TYPE_CHECKING:
    from hydroscale._hydrology.points.tables import PointTable


@dataclass(frozen=True)
class PointOptions:
    sources: Mapping[str, object]  # by kind, for those that are given
    limits: SnapOptions
    crs: Any

    @classmethod
    def of(
        cls, gauges: object, dams: object, lakes: object, distance: float, error: float, area: float, crs: Any
    ) -> PointOptions:
        sources = {kind: own for kind, own in (("gauge", gauges), ("dam", dams), ("lake", lakes)) if own is not None}
        return cls(sources, SnapOptions.checked(distance, error, area, "--river-area"), crs)

    @property
    def has_lakes(self) -> bool:
        return "lake" in self.sources

    def settings(self) -> dict[str, float]:
        limits = {"max_distance": self.limits.distance, "max_error": self.limits.error, "river_area": self.limits.area}
        return {name: float(value) for name, value in limits.items() if self.sources}

    def read(self, grid: Grid) -> dict[str, PointTable]:
        """Read the tables, by the names of their options."""
        if not self.sources:
            return {}
        from hydroscale._hydrology.points.tables import read_points  # noqa: PLC0415

        return {f"{kind}s": read_points(source, kind, self.crs, grid) for kind, source in self.sources.items()}
