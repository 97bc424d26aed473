"""The upstream area and basins of any map of directions, in a store of their own."""

from dataclasses import dataclass
from pathlib import Path

from hydroscale._base.types import Array
from hydroscale._engine.job import start_job
from hydroscale._engine.old_drainage import Drainage, NoLoads, connect_tiles, load_codes
from hydroscale._engine.resources import Resources
from hydroscale._engine.tiling import parse_tile
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._io import store
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.store.layers import Layer
from hydroscale._workflows.fine.derive.finish import write_layers
from hydroscale._workflows.fine.derive.trunks import survey_rim
from hydroscale._workflows.fine.derive.workflow import BYTES_PER_PIXEL

BLOCK = 1024


@dataclass(frozen=True)
class FineMap:
    name: str
    grid: Grid
    path: Path
    land: list[Window]

    @property
    def blocks(self) -> Partition:
        """The parts that are compared. Rounding there must not follow the tiles."""
        return Partition.regular(self.grid.shape, (BLOCK, BLOCK))

    def blocks_with_land(self) -> list[int]:
        blocks = self.blocks
        return sorted({block for part in self.land for block in blocks.touching(part)})

    def read(self, layer: Layer, window: Window) -> Array:
        return store.read_around(self.path, layer, window, self.grid.period)


def write_map(directions: Directions, out: Path, resources: Resources) -> FineMap:
    grid, asked = directions.grid, parse_tile(resources.tile, directions.grid)
    with start_job(out, "validate", {}, {"flwdir": directions.raster}, resources, overwrite=False) as job:
        plan = Plan(grid, job.plan_tiles(asked, BYTES_PER_PIXEL), job.scratch, job.store, stream_area=0)
        drainage = Drainage(directions.for_workers(job.inputs["flwdir"]), plan.tiles, NoLoads(), job.scratch)
        land = connect_tiles(job, drainage)
        job.run("survey rims", _survey_tile, (plan, drainage), dict.fromkeys(land, ()))
        write_layers(job, plan, land, has_widths=False)
    return FineMap(directions.raster.name, grid, out, [plan.tiles.window(tile) for tile in land])


def _survey_tile(task: tuple[Plan, Drainage], tile: int) -> None:
    survey_rim(task[0], tile, load_codes(task[1], tile))
