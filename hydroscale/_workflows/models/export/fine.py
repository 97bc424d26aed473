"""The fine pixels under a part of a level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.chunked import places_in
from hydroscale._engine.job import Job
from hydroscale._engine.old_drainage import Drainage, Loads
from hydroscale._engine.scratch import Scratch, Slips, deliver, make_records
from hydroscale._engine.tiling import parse_tile
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.upscaling.block import MOUTH_REACH

BYTES_PER_PIXEL = 160
FIRST_MARGIN, GROWTH = 2, 4  # in cells
OUTLET = np.dtype([("row", "i8"), ("column", "i8"), ("cell", "i8")])


@dataclass(frozen=True)
class Crop:
    job: Job
    directions: Directions
    elevation: Raster | None
    tiles: Partition
    cells: Window  # of the level, with all whose outlets may lie here
    is_whole: bool

    def drainage(self, loads: Loads) -> Drainage:
        return Drainage(self.directions, self.tiles, loads, self.job.scratch)


def growing_crops(
    job: Job,
    directions: Directions,
    layers: Mapping[str, Raster],
    whole: Network,
    window: Window,
    tile: int | str | None,
) -> Iterator[Crop]:
    """Ever more pixels around a window of cells, since a unit catchment or a river may wander any distance."""
    margin, grid, is_whole = FIRST_MARGIN, directions.grid, False
    while not is_whole:
        cells = window.grown(margin)
        if whole.axes.period and (cells.left < MOUTH_REACH or cells.right > whole.axes.period - MOUTH_REACH):
            cells = cells._replace(left=0, right=whole.axes.period)
        cells = cells.overlap(whole.axes.whole)
        is_whole = cells == whole.axes.whole
        inside = directions if is_whole else directions.within(_pixels_of(grid, whole, cells), "The part to cut out")
        rasters = {name: raster.on(inside.grid, raster.name) for name, raster in layers.items()}
        part = job.part(f"margin {margin}", {"flwdir": inside.raster, **rasters})
        tiles = part.plan_tiles(parse_tile(tile, grid), BYTES_PER_PIXEL)
        around = cells.grown(MOUTH_REACH).overlap(whole.axes.whole)
        yield Crop(part, inside.for_workers(part.inputs["flwdir"]), part.inputs.get("elevtn"), tiles, around, is_whole)
        margin *= GROWTH


def post_outlets(crop: Crop, network: Network, cells: Window, is_chosen: da.Array) -> dict[int, Slips]:
    """Send the outlet pixel of each chosen cell in a window to its tile."""
    slices = cells.slices_in(network.axes.whole)
    maps = [values[slices] for values in (*map(network.map, network.outlet_names), is_chosen)]
    parts = Partition(*(np.cumsum([0, *sizes]) for sizes in maps[0].chunks))
    post = dask.delayed(_Poster(crop.job.scratch, crop.directions.grid, crop.tiles, parts, cells), name="post-outlets")
    blocks = zip(*(values.to_delayed().ravel() for values in maps), strict=True)
    with crop.job.computing("find outlets"):
        sent = network.chunked.compute(*(post(part, *values) for part, values in enumerate(blocks)))
    return deliver(dict(enumerate(sent)))


class _Poster:
    def __init__(self, scratch: Scratch, grid: Grid, tiles: Partition, parts: Partition, cells: Window) -> None:
        self.scratch, self.grid, self.tiles, self.parts, self.cells = scratch, grid, tiles, parts, cells

    def __call__(self, part: int, x: Array, y: Array, is_chosen: Array) -> Slips:
        places = places_in(self.parts.window(part).shifted(self.cells.top, self.cells.left))[is_chosen]
        rows, columns = self.grid.pixels_holding(x[is_chosen], y[is_chosen])
        outlets = make_records(OUTLET, row=rows, column=columns, cell=places)[self.grid.whole.holds(rows, columns)]
        return self.scratch.send("outlets", part, self.tiles.part_of(outlets["row"], outlets["column"]), outlets)


def _pixels_of(grid: Grid, network: Network, cells: Window) -> Window:
    west, south, east, north = network.axes.cropped(cells).bounds
    rows = [(float(grid.north) - y) / float(grid.y_step) for y in (north, south)]
    columns = [(x - float(grid.west)) / float(grid.x_step) for x in (west, east)]
    return Window(round(rows[0]), round(rows[1]), round(columns[0]), round(columns[1])).overlap(grid.whole)


def patch_edge(grid: Grid, network: Network, largest: int, pixels: int) -> int:
    """A power of two of cells that holds no more than so many pixels along its edge."""
    factor = math.sqrt(math.prod(network.axes.steps) / float(grid.x_step * grid.y_step))
    return min(largest, 2 ** max(0, math.floor(math.log2(pixels / factor))))
