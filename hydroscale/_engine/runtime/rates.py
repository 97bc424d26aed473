"""Amounts that grow with the land, in which stages and products declare what they take."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Rate:
    """So much for each fine pixel, each coarse cell and each pixel on the rim of a tile, like `24 * PIXEL`."""

    pixel: float = 0
    cell: float = 0
    rim: float = 0

    def __add__(self, other: Rate) -> Rate:
        return Rate(self.pixel + other.pixel, self.cell + other.cell, self.rim + other.rim)

    def __rmul__(self, factor: float) -> Rate:
        return Rate(factor * self.pixel, factor * self.cell, factor * self.rim)

    def total(self, pixels: float = 0, cells: float = 0, rim: float = 0) -> float:
        return self.pixel * pixels + self.cell * cells + self.rim * rim


PIXEL, CELL, RIM, LITTLE = Rate(pixel=1), Rate(cell=1), Rate(rim=1), Rate()
