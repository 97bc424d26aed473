"""What the user says about an input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyproj

from hydroscale._base import Box
from hydroscale._io.rasters.georeference import parse_crs


@dataclass(frozen=True)
class Reading:
    codes: str | None = None
    crs: Any = None
    nodata: float | None = None
    var: str | None = None
    bbox: Box | None = None
    fallback_crs: pyproj.CRS | None = None  # for a file that names none
    is_quiet: bool = False  # for the tiles after the first, which would repeat its warnings

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Reading:
        """From the arguments of a command."""
        return cls(options.get("codes"), options["crs"], options["nodata"], options["var"], options["bbox"])

    def choose_crs(self, own: pyproj.CRS | None) -> pyproj.CRS | None:
        return (own or self.fallback_crs) if self.crs is None else parse_crs(self.crs, "--crs")

    def for_layers(self, crs: pyproj.CRS) -> Reading:
        """How to read other layers on the pixels of the input that has this CRS."""
        return Reading(fallback_crs=crs) if self.crs is None else Reading(crs=self.crs)

    def settings(self) -> dict[str, object]:
        return {
            "codes": self.codes,
            "crs": None if self.crs is None else str(self.crs),
            "nodata": None if self.nodata is None else str(self.nodata),  # JSON has no NaN
            "var": self.var,
            "bbox": None if self.bbox is None else [float(edge) for edge in self.bbox],
        }
