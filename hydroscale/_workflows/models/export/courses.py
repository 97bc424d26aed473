"""Follow the fine rivers from each outlet of a level to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import geopandas
import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, ClientOnly, Loop, Product, Run, join_records, make_records, stage
from hydroscale._engine.seams import link_places
from hydroscale._grid import LENGTH_PER_M, Window, as_indices
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.analysis.shapes import as_lines
from hydroscale._hydrology.network import CODES, FLOW, TILE_FLOW, accumulate_tile, mismatch, survey_tiles
from hydroscale._hydrology.rivers import GROUPS, LEVEL_CELL
from hydroscale._io.rasters import Directions
from hydroscale._kernels.network import d8
from hydroscale._kernels.network.courses import follow
from .fine import OUTLETS, TILE_MEMORY, Crop, choose_outlets, find_outlets, growing_crops, receive_outlets

STEP = np.dtype([("place", "i8"), ("target", "i8"), ("length", "f8")])
COLUMNS = {"basin": "basins", "strord": "strord", "uparea": "uparea", "length": "rivlen_ds"}
OPTIONAL = "rivslp", "rivwth", "elevtn"
STEPS = Product("steps of rivers", STEP, by="tile", size=0.1 * PIXEL)


@dataclass(frozen=True)
class RiverCrop(Crop):
    cells: ClientOnly[Array]  # of the rivers to draw

    def loads(self, tile: int) -> Iterator[Array]:
        """Yield a map that is 1 at the outlet of each river cell."""
        loads = np.zeros(self.padded(tile).shape, np.int64)
        loads.ravel()[receive_outlets(self, tile)[0]] = 1
        yield loads


@stage(reads=[GROUPS], on_client=True)
def choose_rivers(min_area: float) -> Array:
    groups = map(GROUPS.receive, GROUPS.keys())
    chosen = (own[(own["uparea"] >= min_area) & (own["rivlen_ds"] > 0) & (own["is_cut"] == 0)] for own in groups)
    cells = join_records(chosen, LEVEL_CELL)
    return cells.take(np.argsort(cells["place"]))


@stage(tasks=CODES.keys, reads=[*TILE_FLOW, OUTLETS], writes=[STEPS], time=25 * PIXEL, memory=TILE_MEMORY)
def trace_rivers(crop: RiverCrop, tile: int) -> None:
    """Keep the steps of a tile that lie below the outlet of a river cell."""
    accumulated, padded = accumulate_tile(crop, tile), crop.padded(tile)
    pixels = np.flatnonzero((accumulated.totals[0] > 0) & (accumulated.codes < d8.NODATA))
    codes = accumulated.codes.ravel()[pixels]
    targets = padded.places(pixels + d8.offsets(padded.shape[1])[codes])
    metres = crop.step_lengths[padded.rows(pixels), codes % d8.MOUTH] / LENGTH_PER_M
    STEPS.write(tile, make_records(STEP, place=padded.places(pixels), target=targets, length=metres))


@stage(reads=[STEPS], on_client=True, time=20 * PIXEL)
def follow_rivers(crop: RiverCrop) -> tuple[Array, Array, Array]:
    """Give the x and y of all vertices, and how many each line has: none if it left the pixels at hand."""
    grid, cells, steps = crop.grid, crop.cells.value, STEPS.read_all()
    steps = steps.take(np.argsort(steps["place"]))
    rows, columns = grid.pixels_holding(cells["x"], cells["y"])
    places, outlets = steps["place"].copy(), rows * grid.width + columns
    starts = np.where(np.isin(outlets, places), places.searchsorted(outlets), -1)
    receivers = link_places(places, steps["target"].copy())
    vertices, counts = follow(receivers, steps["length"].copy(), starts, cells["rivlen_ds"].astype(np.float64))
    rows, columns = np.divmod(places[vertices], grid.width)
    return grid.x(columns), grid.y(rows), counts


FOLLOWING = Loop[Iterator[RiverCrop]](
    [find_outlets, survey_tiles.variant("survey tiles", reads=[OUTLETS]), FLOW.stitch, trace_rivers, follow_rivers],
    iter,
)


def draw_rivers(
    run: Run, directions: Directions, whole: Network, network: Network, window: Window, min_area: float
) -> geopandas.GeoDataFrame:
    """Draw the rivers of `network`, which is the part of the whole level in a window."""

    def crops() -> Iterator[RiverCrop]:
        outlets = choose_outlets(network, network.axes.whole, network.map("uparea") >= min_area)
        for fine, _ in growing_crops(run, [FOLLOWING], (directions, {}), whole, window):
            yield RiverCrop(*fine, outlets, ClientOnly(cells))
            if (counts := follow_rivers.result()[2]).all():
                return
        cell = network.axes.describe_at(*as_indices(cells["place"][counts.argmin()]))
        raise mismatch(directions, f"no river of the stated length leaves the outlet of {cell}")

    run.execute([choose_rivers], min_area)
    cells = choose_rivers.result()
    run.execute([FOLLOWING], crops())
    x, y, counts = follow_rivers.result()
    ids = {}
    for name, field in (("cell", "place"), ("downstream", "target")):
        rows, columns = as_indices(cells[field])
        ids[name] = (rows + window.top) * whole.axes.shape[1] + columns + window.left + 1
    ids["downstream"][ids["downstream"] == ids["cell"]] = 0
    fields = COLUMNS | {name: name for name in OPTIONAL if name in network.data}
    lines = as_lines(x, y, np.repeat(np.arange(cells.size), counts), whole.axes.period > 0)
    table = ids | {name: cells[field] for name, field in fields.items()}
    return geopandas.GeoDataFrame(table, geometry=lines, crs=network.axes.crs)
