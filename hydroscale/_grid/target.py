"""A rectilinear grid that need not be regular, such as a Gaussian one."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._grid.axes import edges_between
from hydroscale._grid.grid import ROUNDING_NOISE, Grid, snap_edge
from hydroscale._grid.windows import Partition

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
