"""A map that one stage saves part by part, and that later ones read by any window."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import Scratch
from hydroscale._grid.windows import Partition, Window


@dataclass(frozen=True)
class ScratchMap:
    scratch: Scratch
    topic: str
    parts: Partition
    period: int
    missing: np.generic  # in parts that were never saved
    beyond: np.generic  # off the grid

    def has(self, window: Window) -> bool:
        return any(self.scratch.has(self.topic, part) for part in self.parts.touching(window, self.period))

    def save(self, part: int, values: Array) -> None:
        self.scratch.save(self.topic, part, values.astype(self.missing.dtype, copy=False))

    def read(self, window: Window) -> Array:
        result = np.empty(window.shape, self.beyond.dtype)
        inner = window.overlap(self.parts.whole)
        for strip in [window] if inner.is_empty else window.without(inner):
            result[strip.slices_in(window)] = self.beyond
        for outer, inside in window.overlaps(self.parts.whole, self.period):
            for part in self.parts.touching(inside):
                whole = self.parts.window(part)
                shared = whole.overlap(inside)
                target = result[shared.shifted(0, outer.left - inside.left).slices_in(window)]
                if self.scratch.has(self.topic, part):
                    saved = self.scratch.view(self.topic, part, self.missing.dtype).reshape(whole.shape)
                    target[...] = saved[shared.slices_in(whole)]
                else:
                    target[...] = self.missing
        return result

    def read_points(self, rows: Array, columns: Array) -> Array:
        result, parts = np.full(rows.shape, self.missing), self.parts.part_of(rows, columns)
        for part in np.unique(parts).tolist():
            if self.scratch.has(self.topic, part):
                whole, chosen = self.parts.window(part), parts == part
                saved = self.scratch.view(self.topic, part, self.missing.dtype).reshape(whole.shape)
                result[chosen] = saved[rows[chosen] - whole.top, columns[chosen] - whole.left]
        return result
