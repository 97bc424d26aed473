"""Coarse cells laid over fine pixels."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral

import numpy as np

from hydroscale._base import Array, InputError, warn
from .axes import edges_between
from .grid import ROUNDING_NOISE, Grid, snap_edge
from .rounding import meant_size
from .windows import Partition, Window

DEGREES = {
    **dict.fromkeys(["s", "sec", "arcsec"], Fraction(1, 3600)),
    **dict.fromkeys(["min", "arcmin"], Fraction(1, 60)),
    **dict.fromkeys(["deg", "degree", "degrees"], Fraction(1)),
}
METRES = {"m": Fraction(1), "km": Fraction(1000)}
LARGEST_NOISE = 0.2  # pixels: coordinates that are rounded more coarsely than this cannot settle a tie


@dataclass(frozen=True, eq=False)
class TargetAxis:
    centres: Array  # rising
    step: float  # needed only if there is one cell

    def edges(self, pixel: Fraction) -> list[Fraction]:
        """The edges, midway between the centres. One within rounding of a pixel's centre or edge is put on it."""
        edges = edges_between(self.centres.astype(np.float64), self.step)
        noise = 2 * float(np.spacing(np.abs(self.centres).max())) / pixel
        return [snap_edge(float(edge), pixel, min(max(noise, ROUNDING_NOISE), LARGEST_NOISE)) for edge in edges]


@dataclass(frozen=True, eq=False)
class Target:
    """Another grid whose cells a level is to have. It need not be regular: it may be a Gaussian one."""

    name: str
    x: TargetAxis
    y: TargetAxis

    def cuts(self, fine: Grid) -> Partition:
        """The first row and column of pixels in each cell, which may lie beyond the fine grid."""
        x_edges, y_edges = self.x.edges(fine.x_step), self.y.edges(fine.y_step)[::-1]
        if fine.is_geographic:
            if np.abs(self.y.centres).max() > 90 or np.ptp(self.x.centres) >= 360:
                raise InputError(f"{self.name} is larger than the globe. Give it in degrees, with no column twice.")
            y_edges = [min(max(edge, Fraction(-90)), Fraction(90)) for edge in y_edges]
        rows = np.array([fine.first_row_below(edge) for edge in y_edges])
        columns = np.array([fine.first_column_from(edge) for edge in x_edges])
        if fine.full_circle and columns[-1] - columns[0] >= fine.full_circle - 1:
            columns[-1] = columns[0] + fine.full_circle
        if min(np.diff(rows).min(), np.diff(columns).min()) < 1:
            raise InputError(f"{self.name} has cells smaller than the pixels of the input ({fine}). Give coarser ones.")
        return Partition(rows, columns)


@dataclass(frozen=True, eq=False)
class Level:
    """The cells of one output resolution, and the pixels that each holds."""

    name: str
    fine: Grid
    grid: Grid
    cells: Partition  # of the fine grid
    # The cells' own cuts. Those of a resolution reach beyond the fine grid, whose extent must not shape them.
    outlines: Partition
    target: Target | None = None  # if the cells are another grid's, `grid` has only their mean size

    @classmethod
    def by_factor(cls, fine: Grid, factor: int) -> Level:
        if not isinstance(factor, Integral) or factor < 1:
            raise InputError(f"--factor must be a whole number from 1 up, not {factor!r}. For other sizes use --res.")
        factor = int(factor)
        cells = Partition.regular(fine.shape, (factor, factor))
        height, width = cells.shape
        grid = replace(fine, x_step=fine.x_step * factor, y_step=fine.y_step * factor, height=height, width=width)
        return cls(f"x{factor}", fine, grid, cells, cells)

    @classmethod
    def by_resolution(cls, fine: Grid, text: str) -> Level:
        size = parse_distance(text, fine, "--res")
        if size < max(fine.x_step, fine.y_step):
            raise InputError(f"--res {text} is finer than the input, which has {fine}. Choose a coarser one.")
        west = (fine.west + fine.x_step / 2) // size
        east = (fine.west + fine.x_step * fine.width - fine.x_step / 2) // size + 1
        north = (fine.north - fine.y_step / 2) // size + 1
        south = (fine.north - fine.y_step * fine.height + fine.y_step / 2) // size
        rows = [fine.first_row_below(edge * size) for edge in range(north, south - 1, -1)]
        columns = [fine.first_column_from(edge * size) for edge in range(west, east + 1)]
        cells = Partition(np.clip(rows, 0, fine.height), np.clip(columns, 0, fine.width))
        outlines = Partition(np.array(rows), cells.column_cuts if fine.period else np.array(columns))
        grid = Grid(west * size, north * size, size, size, *cells.shape, fine.wkt)
        return cls(str(text), fine, grid, cells, outlines)

    @classmethod
    def like(cls, fine: Grid, target: Target) -> Level:
        """Make a level with the cells of another grid. The fine grid must cover those cells and no more."""
        cells = target.cuts(fine)
        (height, width), x_edges, y_edges = cells.shape, target.x.edges(fine.x_step), target.y.edges(fine.y_step)
        steps = (x_edges[-1] - x_edges[0]) / width, (y_edges[-1] - y_edges[0]) / height
        return cls("like", fine, Grid(x_edges[0], y_edges[-1], *steps, height, width, fine.wkt), cells, cells, target)

    @property
    def centres(self) -> tuple[Array, Array] | None:
        """The x and y of the cells, if they are another grid's."""
        return (self.target.x.centres, self.target.y.centres[::-1]) if self.target else None

    @property
    def pixels_per_cell(self) -> float:
        return float(self.grid.x_step / self.fine.x_step * self.grid.y_step / self.fine.y_step)

    @property
    def factor(self) -> float:
        """The edge of a cell in pixels."""
        return math.sqrt(self.pixels_per_cell)

    @property
    def period(self) -> int:
        """The width in cells if the fine grid wraps, else 0."""
        return self.grid.width if self.fine.period else 0

    @property
    def lattice_position(self) -> tuple[int, int]:
        """The row and column of the first cell, counted from the origin of the CRS."""
        return -self.grid.north // self.grid.y_step, self.grid.west // self.grid.x_step

    def cells_of_pixels(self, window: Window) -> tuple[Array, Array]:
        """An index that spreads the values of the cells that cover a window over its pixels."""
        (rows, *_), (columns, *_) = self.pixel_positions(window)
        return (rows - rows[0])[:, None], columns - columns[0]

    def sum_by_cell(self, values: Array, window: Window) -> Array:
        """Sum the whole numbers of a window of pixels for each cell that covers it."""
        for axis, cells in enumerate(self.cells_of_pixels(window)):
            values = np.add.reduceat(values, np.unique(cells, return_index=True)[1], axis, np.int64)
        return values

    def middle_rows(self, cells: Window) -> Array:
        """The middle row of pixels in each row of cells. Rows off the grid repeat the nearest."""
        rows = np.arange(cells.top, cells.bottom).clip(0, self.grid.height - 1)
        return ((self.outlines.row_cuts[rows] + self.outlines.row_cuts[rows + 1]) // 2).clip(0, self.fine.height - 1)

    def pixel_positions(self, window: Window) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]]:
        """For each row and each column of a window: its cell, its offset in it, and that cell's length in pixels."""
        return (
            _positions(self.cells.row_cuts, self.outlines.row_cuts, np.arange(window.top, window.bottom)),
            _positions(self.cells.column_cuts, self.outlines.column_cuts, np.arange(window.left, window.right)),
        )


def _positions(cuts: Array, outlines: Array, pixels: Array) -> tuple[Array, Array, Array]:
    # Pixels off the axis repeat those of its other end, as on a grid that wraps, but in cells of their own.
    turns, inside = np.divmod(pixels, cuts[-1])
    cells = np.searchsorted(cuts, inside, side="right") - 1
    return cells + turns * (cuts.size - 1), inside - outlines[cells], outlines[cells + 1] - outlines[cells]


def parse_distance(text: str, grid: Grid, option: str) -> Fraction:
    """Convert a distance such as `30s` or `1km` to the units of the grid."""
    units, examples = (DEGREES, "30s, 5min or 0.25deg") if grid.is_geographic else (METRES, "500m or 1km")
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", str(text).lower(), re.ASCII)
    number, unit = (Fraction(match[1]), match[2]) if match else (Fraction(0), "")
    # A bare 30 could be seconds or degrees, and a bare 100 on a grid in feet could be metres.
    if not unit and (number < 1 if grid.is_geographic else grid.metres_per_unit == 1):
        unit = "deg" if grid.is_geographic else "m"
    if unit not in units or not number:
        kind = "geographic" if grid.is_geographic else "projected"
        raise InputError(f"{option} {text} is no size on a {kind} grid ({grid.crs.name}). Write it like {examples}.")
    if unit.startswith("deg") and (meant := meant_size(float(number))) and meant != number:
        warn(f"Taking {option} {text} as a rounding of {float(meant * 3600):g}s.")
        return meant
    size = number * units[unit]
    return size if grid.is_geographic else size / Fraction(grid.metres_per_unit).limit_denominator(10**6)
