"""Faults and changes as tables, from north to south whatever the tiles were."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._base.types import Array
from hydroscale._engine.scratch import join
from hydroscale._io.files import writing_whole
from hydroscale._workflows.fine.check.plan import FAULT, KINDS, Plan, in_order

BATCH = 2**18  # records


@dataclass(frozen=True)
class Listing:
    plan: Plan
    topics: tuple[str, ...]
    counts: list[int]  # of each kind
    encoding: Array | None = None  # of the copy, if these are changes

    def head(self, most: int) -> pd.DataFrame:
        """The first of each kind. Its attribute `counts` tells how many there are in all."""
        wanted, parts = np.minimum(self.counts, most), []
        for records in self._batches():
            for kind in range(len(KINDS)):
                parts.append(records[records["kind"] == kind][: wanted[kind]].copy())
                wanted[kind] -= parts[-1].size
            if not wanted.any():
                break
        frame = self._frame(in_order(join(parts, FAULT)))
        frame.attrs["counts"] = dict(zip(KINDS, self.counts, strict=True))
        return frame

    def write(self, path: Path) -> None:
        with writing_whole(path) as file:
            self._frame(np.empty(0, FAULT)).to_csv(file, index=False, lineterminator="\n")
            for records in self._batches():
                self._frame(records).to_csv(file, header=False, index=False, float_format="%.11g", lineterminator="\n")

    def _batches(self) -> Iterator[Array]:
        plan, across = self.plan, self.plan.tiles.shape[1]
        for first in range(0, len(plan.tiles), across):
            tiles, window = range(first, first + across), plan.tiles.window(first)
            total = sum(part.size for tile in tiles for part in plan.saved(self.topics, tile))
            rows = np.linspace(window.top, window.bottom, -(-total // BATCH) + 1).astype(np.int64)
            for span in np.column_stack([rows[:-1], rows[1:]]) * plan.grid.width:
                parts = (part for tile in tiles for part in plan.saved(self.topics, tile))
                yield in_order(join((part[slice(*part["place"].searchsorted(span))].copy() for part in parts), FAULT))

    def _frame(self, records: Array) -> pd.DataFrame:
        grid = self.plan.grid
        rows, columns = np.divmod(records["place"], grid.width)
        last = {"pixels": records["pixels"]} if self.encoding is None else {"new_value": self.encoding[records["new"]]}
        place = {"row": rows, "column": columns, "x": grid.x(columns), "y": grid.y(rows)}
        return pd.DataFrame({"fault": np.array(KINDS)[records["kind"]], **place, "value": records["value"], **last})
