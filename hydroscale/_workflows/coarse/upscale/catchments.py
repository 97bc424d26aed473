"""The cell that each pixel drains to, and the share of each cell that drains to its own basin."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import rim_mask
from hydroscale._engine.scratch import Slips, deliver_by_level, make_records
from hydroscale._engine.tiling import CHUNK, batches_of
from hydroscale._grid.windows import Window
from hydroscale._hydrology.exit_graph.plan import Layout, Part, Plan
from hydroscale._hydrology.exit_graph.solve import read_decisions
from hydroscale._hydrology.exit_graph.walkers import new_walkers, walk_to_goals
from hydroscale._io import store
from hydroscale._io.store import layers
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.upscaling.block import MOUTH_REACH, NONE
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET

GROUP = "unit_catchments"
SHARE = np.dtype([("number", "i8"), ("area", "i8")])


def write_unit_catchments(job: Job, plan: Plan, land: list[int]) -> None:
    maps = [layers.unit_catchments(layout.level.name) for layout in plan.layouts]
    job.once(GROUP, lambda: store.create_layers(job.store / GROUP, plan.drainage.directions.grid, maps, CHUNK))
    job.run("label pixels", _write_labels, plan, batches_of(plan.tiles, land))


def write_basin_fractions(job: Job, plan: Plan, land: list[int], chunks: list[Part]) -> None:
    """Wu et al. (2011), section 4.4."""
    tasks = {(level, tile): () for level in range(len(plan.layouts)) for tile in land}
    shares = deliver_by_level(job.run("measure fractions", _measure_shares, plan, tasks))
    job.run("write fractions", _write_fractions, plan, {chunk: (shares[chunk],) for chunk in chunks})


def label_pixels(plan: Plan, layout: Layout, tile: int) -> Array:
    """The number of the cell whose outlet each pixel reaches first, or NONE."""
    window = plan.tiles.window(tile)
    inner = plan.scratch.load("stems", tile, np.uint8).reshape(window.shape) & 15
    codes = np.pad(inner, 1, constant_values=d8.OUTSIDE)
    labels = np.full(codes.shape, NONE)
    rows, columns = np.nonzero(rim_mask(window.shape) & (inner < d8.MOUTH))
    walkers = new_walkers(rows + window.top, columns + window.left, [FIRST_OUTLET])
    walk_to_goals(plan, layout, walkers)
    labels[rows + 1, columns + 1] = walkers["cell"][:, 0]
    numbers, rows, columns = outlets_within(layout, window)
    labels[rows + 1, columns + 1] = numbers
    accumulation.spread_upstream(codes, accumulation.land_in_order(codes), labels)
    return labels[1:-1, 1:-1]


def outlets_within(layout: Layout, window: Window) -> tuple[Array, Array, Array]:
    """The cells whose outlets lie in a window of pixels, and the rows and columns of those in it."""
    cells = layout.level.cells.covering(window).grown(MOUTH_REACH).overlap(layout.level.grid.whole)
    rows, columns = np.divmod(read_decisions(layout, cells)["pixel"], layout.level.fine.width)
    inside = window.holds(rows, columns)
    return layout.numbers_in(cells)[inside], rows[inside] - window.top, columns[inside] - window.left


def _write_labels(plan: Plan, _: int, window: Window, tiles: list[int]) -> None:
    for layout in plan.layouts:
        result = np.zeros(window.shape, np.int64)
        for tile in tiles:
            labels = label_pixels(plan, layout, tile)
            rows, columns = layout.position(labels[labels != NONE])
            place = plan.tiles.window(tile).slices_in(window)
            result[place][labels != NONE] = rows * layout.level.grid.width + columns + 1
        store.write(layout.path.with_name(GROUP), layers.unit_catchments(layout.level.name), window, result)


def _measure_shares(plan: Plan, key: Part) -> Slips:
    layout, tile = plan.layouts[key[0]], key[1]
    window, labels = plan.tiles.window(tile), label_pixels(plan, layout, tile)
    cells, distinct = layout.level.cells.covering(window), np.unique(labels[labels != NONE])
    basins = np.append(NONE, store.read_points(layout.path, layers.BASINS, *layout.position(distinct)))
    own_basins = store.read(layout.path, layers.BASINS, cells)[layout.level.cells_of_pixels(window)]
    is_own = basins[np.searchsorted(distinct, labels, side="right")] == own_basins
    areas = layout.level.sum_by_cell(is_own * plan.pixel_areas[window.top : window.bottom, None], window)
    shares = make_records(SHARE, number=layout.numbers_in(cells).ravel(), area=areas.ravel())
    return layout.scratch.send("shares", tile, shares["number"] // layout.slots, shares)


def _write_fractions(plan: Plan, key: Part, slips: Slips) -> None:
    layout, chunk = plan.layouts[key[0]], key[1]
    window, cuts = layout.chunks.window(chunk), layout.level.cells
    shares = layout.scratch.receive("shares", slips, SHARE)
    is_land = read_decisions(layout, window)["pixel"] != NONE
    numbers = layout.numbers_in(window)[is_land]
    heights = np.add.reduceat(plan.pixel_areas, cuts.row_cuts[:-1])[window.top : window.bottom]
    whole = np.outer(heights, np.diff(cuts.column_cuts)[window.left : window.right])[is_land]
    layout.write(layers.BASFRC, chunk, numbers, layout.sum_by_cell(chunk, numbers, shares, "area") / whole)
