"""The fine pixels under a part of a level."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import (
    CELL,
    PIXEL,
    Chunks,
    ClientOnly,
    Domain,
    Run,
    Shuffle,
    Step,
    Workflow,
    make_records,
    stage,
)
from hydroscale._grid import Grid, Partition, Window, as_places
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network import Drainage, share_directions
from hydroscale._io.rasters import Directions, Raster
from hydroscale._kernels.upscaling.block import MOUTH_REACH

TILE_MEMORY = 160 * PIXEL
FIRST_MARGIN, GROWTH = 2, 4  # in cells
OUTLET = np.dtype([("row", "i8"), ("column", "i8"), ("cell", "i8")])
OUTLETS = Shuffle("outlets", OUTLET, by="tile", size=CELL)


@dataclass(frozen=True)
class Crop(Drainage):
    elevation: Raster | None
    outlets: ClientOnly[Chunks]  # the place, x and y of some cells, and whether each is chosen


def growing_crops(
    run: Run, stages: Sequence[Step[Any]], fine: tuple[Directions, dict[str, Raster]], whole: Network, window: Window
) -> Iterator[tuple[tuple[Grid, Partition, Directions, Raster | None], Window]]:
    """Yield ever more pixels around a window of cells, since a unit catchment or a river may wander any distance.

    Each time it gives the first fields of a `Crop`, and the cells whose outlets may lie there.
    """
    (directions, others), margin, is_whole = fine, FIRST_MARGIN, False
    while not is_whole:
        cells = window.grown(margin)
        if whole.axes.period and (cells.left < MOUTH_REACH or cells.right > whole.axes.period - MOUTH_REACH):
            cells = cells._replace(left=0, right=whole.axes.period)
        cells = cells.overlap(whole.axes.whole)
        is_whole = cells == whole.axes.whole
        pixels = _pixels_of(directions.grid, whole, cells)
        inside = directions if is_whole else directions.within(pixels, "The part to cut out")
        rasters = {name: raster.on(inside.grid, raster.name) for name, raster in others.items()}
        tiles = run.choose_tiles(Workflow(stages, Domain.of([inside.raster, *rasters.values()])))
        inside, rasters = share_directions(run, inside, rasters)
        yield (inside.grid, tiles, inside, rasters.get("elevtn")), cells.grown(MOUTH_REACH).overlap(whole.axes.whole)
        margin *= GROWTH


def choose_outlets(network: Network, cells: Window, is_chosen: da.Array) -> ClientOnly[Chunks]:
    """Give `find_outlets` its tasks, for the chosen cells in a window of a level."""
    slices = cells.slices_in(network.axes.whole)
    maps = [values[slices] for values in (*map(network.map, network.outlet_names), is_chosen)]
    rows, columns = (
        da.arange(own.start, own.stop, chunks=(sizes,)) for own, sizes in zip(slices, maps[0].chunks, strict=True)
    )
    return ClientOnly(Chunks([as_places(rows[:, None], columns), *maps], network.chunked.scheduler))


@stage(tasks=lambda crop: crop.outlets.value, writes=[OUTLETS], time=200 * CELL)
def find_outlets(crop: Crop, _: int, places: Array, x: Array, y: Array, is_chosen: Array) -> None:
    """Send the outlet pixel of each chosen cell of a chunk to its tile."""
    rows, columns = crop.grid.pixels_holding(x[is_chosen], y[is_chosen])
    outlets = make_records(OUTLET, row=rows, column=columns, cell=places[is_chosen])
    outlets = outlets[crop.grid.whole.holds(rows, columns)]
    OUTLETS.send(crop.tiles.part_of(outlets["row"], outlets["column"]), outlets)


def receive_outlets(crop: Crop, tile: int) -> tuple[Array, Array]:
    """Give the outlets of a tile as flat indices into a map with a ring around it, and their cells."""
    outlets, padded = OUTLETS.receive(tile), crop.tiles.window(tile).grown(1)
    return (outlets["row"] - padded.top) * padded.shape[1] + outlets["column"] - padded.left, outlets["cell"]


def _pixels_of(grid: Grid, network: Network, cells: Window) -> Window:
    west, south, east, north = network.axes.cropped(cells).bounds
    rows = [(float(grid.north) - y) / float(grid.y_step) for y in (north, south)]
    columns = [(x - float(grid.west)) / float(grid.x_step) for x in (west, east)]
    return Window(round(rows[0]), round(rows[1]), round(columns[0]), round(columns[1])).overlap(grid.whole)


def patch_edge(grid: Grid, network: Network, largest: int, pixels: int) -> int:
    """Choose a power of two of cells that holds no more than so many pixels along its edge."""
    factor = math.sqrt(math.prod(network.axes.steps) / float(grid.x_step * grid.y_step))
    return min(largest, 2 ** max(0, math.floor(math.log2(pixels / factor))))
