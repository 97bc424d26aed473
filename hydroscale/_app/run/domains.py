"""How much land a step covers, and what its store will hold, before any work is done."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.tiling import covered_pixels
from hydroscale._grid.grid import Grid
from hydroscale._grid.levels import Level
from hydroscale._grid.windows import Window
from hydroscale._io.rasters.raster import Raster

SAMPLES, SAMPLE_EDGE = 128, 16
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Domain:
    grid: Grid
    windows: list[Window]
    strip_width: int
    land_share: float  # of the pixels in files

    @classmethod
    def of(cls, raster: Raster, is_land: Callable[[Window], Array]) -> "Domain":
        """The share of land is that of small windows, spread evenly over the files."""
        windows, shares = list(raster.data_windows()), []
        edges = np.cumsum([0, *(math.prod(window.shape) for window in windows)])
        for sample in range(SAMPLES):
            pixel = int((sample + 0.5) / SAMPLES * edges[-1])
            index = int(np.searchsorted(edges, pixel, side="right")) - 1
            window, width = windows[index], windows[index].shape[1]
            top, left = window.top + int(pixel - edges[index]) // width, window.left + int(sample * GOLDEN % 1 * width)
            shares.append(is_land(Window(top, top + SAMPLE_EDGE, left, left + SAMPLE_EDGE).overlap(window)).mean())
        return cls(raster.grid, windows, raster.strip_width, float(np.mean(shares)))

    def data_windows(self) -> list[Window]:
        return self.windows

    @property
    def land(self) -> float:
        """In pixels."""
        return self.land_share * covered_pixels(self)


@dataclass(frozen=True)
class Outline:
    """A store, whether it exists or is still to be made."""

    domain: Domain | None  # None if its fine inputs are gone
    layers: frozenset[str]
    levels: Mapping[str, Level] = field(default_factory=dict)

    def cells(self, level: str | None = None) -> float:
        """Those with land, in one level or in all."""
        chosen = [own for name, own in self.levels.items() if level in (None, name)]
        return sum(self.domain.land / own.pixels_per_cell for own in chosen) if self.domain else 0
