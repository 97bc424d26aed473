"""How much land a workflow covers, as far as that is known before any work is done."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Axes, Grid, Window
from hydroscale._io.rasters import Raster

SAMPLES, SAMPLE_EDGE = 128, 16
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Domain:
    grid: Grid
    windows: Sequence[Window]  # that lie in files. The rest of a box costs nothing
    strip_width: int = 0
    densities: Sequence[float] = ()  # for each level, its cells for one pixel
    is_tiled: bool = True  # else its tasks follow the chunks of a store, whatever tiles are asked for
    sample_land: Callable[[], float] = field(default=lambda: 1.0, repr=False)  # gives its share of those windows

    @classmethod
    def of(
        cls,
        rasters: Iterable[Raster],
        is_land: Callable[[Window], Array] | None = None,
        densities: Sequence[float] = (),
    ) -> "Domain":
        """Take the domain of the first raster. Its land is where it has a value, unless `is_land` knows better."""
        first, *others = rasters
        windows, strips = list(first.data_windows()), [own.strip_width for own in others if own.grid == first.grid]
        is_land = is_land or (lambda window: ~np.isnan(first.read_values(window)))
        sample_land = cache(lambda: _sample(windows, is_land))
        return cls(first.grid, windows, max([first.strip_width, *strips]), densities, sample_land=sample_land)

    @classmethod
    def of_axes(cls, axes: Axes, has_cells: bool) -> "Domain":
        """Take a stored grid for all land. If it is a level, each of its cells counts as a pixel too."""
        return cls(axes.as_grid(), [axes.whole], densities=[1] * has_cells, is_tiled=False)

    @cached_property
    def pixels(self) -> int:
        return min(sum(math.prod(window.shape) for window in self.windows), math.prod(self.grid.shape))


def _sample(windows: list[Window], is_land: Callable[[Window], Array]) -> float:
    """Find the share of land in small windows, spread evenly over the files."""
    edges, shares = np.cumsum([0, *(math.prod(window.shape) for window in windows)]), []
    for sample in range(SAMPLES):
        pixel = int((sample + 0.5) / SAMPLES * edges[-1])
        index = int(np.searchsorted(edges, pixel, side="right")) - 1
        window, width = windows[index], windows[index].shape[1]
        top, left = window.top + int(pixel - edges[index]) // width, window.left + int(sample * GOLDEN % 1 * width)
        shares.append(is_land(Window(top, top + SAMPLE_EDGE, left, left + SAMPLE_EDGE).overlap(window)).mean())
    return float(np.mean(shares))
