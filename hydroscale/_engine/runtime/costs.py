"""What a workflow will take, from the declarations of its stages and products.

Their rates were measured on the terrains and the machine of docs/benchmarks.md.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .clusters import PROCESS_BYTES, WORKER_BYTES, Capacity
from .domains import Domain
from .products import Declared
from .stages import Stage, Step, find_lifetimes
from .tiling import choose_tile, make_tiles, tiles_with_data

START_SECONDS, STAGE_SECONDS = 2, 0.02


class Cost(NamedTuple):
    land_tiles: int = 0
    memory: int = 0  # of one worker process, in bytes
    scratch: int = 0
    output: int = 0
    seconds: float = 0

    @classmethod
    def of_all(cls, costs: Iterable["Cost"]) -> "Cost":
        """Add up work that is done in turn."""
        tiles, memory, scratch, output, seconds = zip(cls(), *costs, strict=True)
        return cls(max(tiles), max(memory), max(scratch), sum(output), sum(seconds))


@dataclass(frozen=True, eq=False)
class Workflow:
    """Steps in their order, and the land that they work on."""

    steps: Sequence[Step[Any]]
    domain: Domain

    def tile_bytes(self, stages: Iterable[Stage[Any, Any]] | None = None) -> float:
        """Find the most that a task holds for each pixel of its tile."""
        stages = stages or (stage for step in self.steps for stage in step.stages)
        return max(max(stage.memory.total(1, max(self.domain.densities, default=0)), 1) for stage in stages)

    def seconds(self, stage: Stage[Any, Any], threads: int, land_share: float = 1) -> float:
        # A tile with any land costs as if it had no sea, which about makes up for those that have none.
        pixels, cells = self.domain.pixels * (1 + land_share) / 2, self._cells(land_share)
        is_serial = stage.tasks is None or stage.on_client
        return STAGE_SECONDS + stage.time.total(pixels, cells) / (1 if is_serial else threads) / 1e9

    def estimate(self, tile: int | str | None, capacity: Capacity) -> Iterator[tuple[str, Cost]]:
        """Yield the name and the cost of each stage."""
        domain, share = self.domain, self.domain.sample_land()
        rows, columns = choose_tile(domain, tile if domain.is_tiled else None, capacity, self.tile_bytes())
        tiles = len(tiles_with_data(domain.windows, make_tiles(domain.grid, (rows, columns))))
        rim, made, needed = tiles * share * 2 * (rows + columns), set[Declared](), set[Declared]()
        for step, lifetimes in zip(self.steps, find_lifetimes(self.steps), strict=True):
            for stage, needed_after in zip(step.stages, lifetimes, strict=True):
                made = (made & needed).union(stage.writes, stage.updates)
                sizes = (np.dtype(product.dtype).itemsize * product.size for product in made)
                scratch = sum(size.total(domain.pixels * (1 + share) / 2, self._cells(share), rim) for size in sizes)
                tasks = capacity.threads_per_worker * max(rows * columns * self.tile_bytes([stage]), WORKER_BYTES)
                memory = PROCESS_BYTES + max(tasks, stage.memory.total(rim=rim))
                output = stage.output.total(domain.pixels * share, self._cells(share))
                seconds, needed = self.seconds(stage, min(capacity.threads, tiles), share), needed_after
                yield stage.name, Cost(tiles * domain.is_tiled, int(memory), int(scratch), int(output), seconds)

    def _cells(self, land_share: float) -> float:
        return self.domain.pixels * land_share * sum(self.domain.densities)


def tabulate(workflows: Iterable[Workflow], tile: int | str | None, capacity: Capacity) -> Any:
    """Make the table of a dry run, with a row for the start and one for each stage."""
    import pandas as pd  # noqa: PLC0415 (slow to load)

    rows = [row for workflow in workflows for row in workflow.estimate(tile, capacity)]
    names, costs = zip(("start", Cost(memory=PROCESS_BYTES, seconds=START_SECONDS)), *rows, strict=True)
    table = pd.DataFrame(costs, pd.Index(names, name="stage"))
    table.attrs["threads"] = capacity.threads
    return table
