"""Fixed blocks of cells, for methods in which a cell's choice depends on its neighbours'."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .levels import Level
from .windows import Partition, Window, regular_cuts

NARROWEST = 32  # cells: on a grid that wraps, blocks of one phase must be further apart than two halos


@dataclass(frozen=True)
class Blocks:
    """The blocks of a level, which follow the CRS's lattice and not the tiles. Those of one phase never touch."""

    cores: Partition
    first: tuple[int, int]  # the lattice row and column of the first block
    period: int

    @classmethod
    def of(cls, level: Level, edge: int) -> Blocks:
        (top, left), (height, width) = level.lattice_position, level.grid.shape
        column_cuts = regular_cuts(width, edge, left)
        if level.period:
            inner = column_cuts[(column_cuts >= NARROWEST) & (column_cuts <= width - NARROWEST)]
            column_cuts = np.concatenate([[0], inner, [width]])
        first = top // edge, (left + int(column_cuts[1]) - 1) // edge
        return cls(Partition(regular_cuts(height, edge, top), column_cuts), first, level.period)

    @property
    def circles_globe(self) -> bool:
        """Whether each block circles the globe, and so is its own neighbour."""
        return bool(self.period) and self.cores.shape[1] == 1

    def phase(self, block: int) -> int:
        row, column = divmod(block, self.cores.shape[1])
        meets_its_like = self.period and column > 0 and column % 2 == 0 and column == self.cores.shape[1] - 1
        return 2 * (2 if meets_its_like else (self.first[1] + column) % 2) + (self.first[0] + row) % 2

    def window(self, block: int, margin: int) -> Window:
        grown = self.cores.window(block).grown(margin)
        return grown._replace(left=0, right=self.period) if self.circles_globe else grown
