"""Follow the fine rivers from each outlet of a level to the next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import geopandas
import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.chunked import as_indices
from hydroscale._engine.job import Job
from hydroscale._engine.joining import link_places
from hydroscale._engine.old_drainage import Drainage, accumulate_tile, connect_tiles
from hydroscale._engine.scratch import Scratch, Slips, join, make_records
from hydroscale._grid.geodesy import LENGTH_PER_M, step_lengths
from hydroscale._grid.windows import Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.analysis.shapes import as_lines
from hydroscale._hydrology.network.sources import mismatch
from hydroscale._hydrology.rivers.cells import CELL, Groups
from hydroscale._io.rasters.directions import Directions
from hydroscale._kernels.network import d8
from hydroscale._kernels.network.courses import follow
from hydroscale._workflows.models.export.fine import OUTLET, Crop, growing_crops, post_outlets

STEP = np.dtype([("place", "i8"), ("target", "i8"), ("length", "f8")])
COLUMNS = {"basin": "basins", "strord": "strord", "uparea": "uparea", "length": "rivlen_ds"}
OPTIONAL = "rivslp", "rivwth", "elevtn"


@dataclass(frozen=True)
class Outlets:
    """The load of a pixel is 1 at the outlet of a river cell."""

    scratch: Scratch
    slips: Mapping[int, Slips]
    count: int = 1

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        outlets, padded = self.scratch.receive("outlets", self.slips.get(tile, []), OUTLET), window.grown(1)
        loads = np.zeros(padded.shape, np.int64)
        loads[outlets["row"] - padded.top, outlets["column"] - padded.left] = 1
        yield loads


def trace_rivers(
    job: Job,
    directions: Directions,
    networks: tuple[Network, Network],
    window: Window,
    groups: Groups,
    min_area: float,
    tile: int | str | None,
) -> geopandas.GeoDataFrame:
    """`networks` are the level and the part of it in the window."""
    whole, network = networks
    cells = join((_river_cells(groups, group, min_area) for group in groups.tasks), CELL)
    cells = cells.take(np.argsort(cells["place"]))
    for crop in growing_crops(job, directions, {}, whole, window, tile):
        x, y, counts = _follow_rivers(crop, network, cells, min_area)
        if counts.all():
            break
    else:
        place = network.axes.place(*as_indices(cells["place"][counts.argmin()]))
        raise mismatch(directions, f"no river of the stated length leaves the outlet of {place}")
    ids = {}
    for name, field in (("cell", "place"), ("downstream", "target")):
        rows, columns = as_indices(cells[field])
        ids[name] = (rows + window.top) * whole.axes.shape[1] + columns + window.left + 1
    ids["downstream"][ids["downstream"] == ids["cell"]] = 0
    fields = COLUMNS | {name: name for name in OPTIONAL if name in network.data}
    lines = as_lines(x, y, np.repeat(np.arange(cells.size), counts), whole.axes.period > 0)
    table = ids | {name: cells[field] for name, field in fields.items()}
    return geopandas.GeoDataFrame(table, geometry=lines, crs=network.axes.crs)


def _river_cells(groups: Groups, group: int, min_area: float) -> Array:
    cells = groups.load(group).cells
    return cells[(cells["uparea"] >= min_area) & (cells["rivlen_ds"] > 0) & (cells["is_cut"] == 0)]


def _follow_rivers(crop: Crop, network: Network, cells: Array, min_area: float) -> tuple[Array, Array, Array]:
    """The x and y of all vertices, and how many each line has: none if it left the pixels at hand."""
    grid, job = crop.directions.grid, crop.job
    slips = post_outlets(crop, network, network.axes.whole, network.map("uparea") >= min_area)
    drainage = crop.drainage(Outlets(job.scratch, dict(slips)))
    land = connect_tiles(job, drainage)
    job.run("trace rivers", _keep_rivers, (drainage, step_lengths(grid)), dict.fromkeys(land, ()))
    steps = job.scratch.load_joined("steps", land, STEP)[0]
    steps = steps.take(np.argsort(steps["place"]))
    places, (rows, columns) = steps["place"].copy(), grid.pixels_holding(cells["x"], cells["y"])
    starts = np.where(
        np.isin(rows * grid.width + columns, places), places.searchsorted(rows * grid.width + columns), -1
    )
    receivers = link_places(places, steps["target"].copy())
    vertices, counts = follow(receivers, steps["length"].copy(), starts, cells["rivlen_ds"].astype(np.float64))
    rows, columns = np.divmod(places[vertices], grid.width)
    return grid.x(columns), grid.y(rows), counts


def _keep_rivers(plan: tuple[Drainage, Array], tile: int) -> None:
    drainage, lengths = plan
    accumulated, padded = accumulate_tile(drainage, tile), drainage.padded(tile)
    pixels = np.flatnonzero((accumulated.totals[0] > 0) & (accumulated.codes < d8.NODATA))
    codes = accumulated.codes.ravel()[pixels]
    targets = padded.places(pixels + d8.offsets(padded.shape[1])[codes])
    metres = lengths[padded.rows(pixels), codes % d8.MOUTH] / LENGTH_PER_M
    drainage.scratch.save("steps", tile, make_records(STEP, place=padded.places(pixels), target=targets, length=metres))
