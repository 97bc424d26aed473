"""Sub-grid layers from the final outlets (Eilander et al. 2021, section 2.2)."""

import numpy as np

from hydroscale._base import Array, warn
from hydroscale._engine.runtime import CELL, OUTPUT, PIXEL, Product, Shuffle, make_records, stage
from hydroscale._grid import AREA_PER_M2, LENGTH_PER_M
from hydroscale._hydrology.exit_graph import WALKED, LevelKey, TiledLevels, new_walkers, read_decisions, walk_to_goals
from hydroscale._hydrology.network import INFLOW
from hydroscale._io import TO_MERIT
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from hydroscale._kernels.upscaling.drt import NONE
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET, NEXT_OUTLET, PREVIOUS_OUTLET, SLOPE_FOOT, SLOPE_HEAD
from .basins import BASIN_CELL, CELLS, ENDS, ENTRIES, summarise_basins

REACH = np.dtype([("number", "i8"), ("receiver", "i8"), ("area", "i8"), ("slope_length", "i8")])
# Area at a cell's outlet that is not its unit catchment: that of an outlet upstream, or inflow from outside.
# `is_far` marks water from another chunk, which free links can bring to any cell.
PASSING = np.dtype([("number", "i8"), ("upstream", "i8"), ("inflow", "i8"), ("is_far", "i8")])
# A chunk asks a tile for the values at a pixel, and `index` tells it which of its questions is answered.
QUESTION = np.dtype([("row", "i4"), ("column", "i4"), ("chunk", "i4"), ("index", "i4")])
ANSWER = np.dtype([("index", "i4"), ("elevation", "f4"), ("width", "f4")])
REACHES = Product("reaches", REACH, by="chunk", size=CELL)
PASSING_AREAS = Shuffle("passing areas", PASSING, by="chunk", size=CELL)
QUESTIONS = Shuffle("questions", QUESTION, by="tile", size=3 * CELL)
ANSWERS = Shuffle("answers", ANSWER, by="chunk", size=3 * CELL)


@stage(
    tasks=TiledLevels.chunks_with_land,
    reads=WALKED,
    writes=[OUTPUT, REACHES, PASSING_AREAS, QUESTIONS],
    time=10 * PIXEL + 1000 * CELL,
    output=17 * CELL,
)
def measure_rivers(levels: TiledLevels, key: LevelKey) -> tuple[int, int]:
    """Walk from each outlet of a chunk, and write the layers that need no more. Returns its cells and its errors."""
    layout, chunk = levels.layouts[key[0]], key[1]
    window, fine = layout.chunks.window(chunk), layout.level.fine
    decided = read_decisions(layout, window).ravel()
    land = np.flatnonzero(decided["direction"] != d8.NODATA)
    if not land.size:
        return 0, 0
    decided, directions = decided.take(land), decided["direction"][land]
    rows, columns = land // window.shape[1] + window.top, land % window.shape[1] + window.left
    numbers = layout.number(rows, columns)
    receivers = layout.number(rows + d8.ROW_STEP[directions], columns + d8.COLUMN_STEP[directions])
    outlet_rows, outlet_columns = np.divmod(decided["pixel"], fine.width)
    walkers = new_walkers(
        outlet_rows, outlet_columns, [NEXT_OUTLET, PREVIOUS_OUTLET] + [SLOPE_FOOT, SLOPE_HEAD] * bool(levels.elevation)
    )
    walk_to_goals(levels, layout, walkers)

    following, lengths = walkers["cell"][:, NEXT_OUTLET], walkers["length"]
    if levels.method.declared.has_free_links:
        receivers = np.where(following == NONE, numbers, following)
        for layer, indices in zip((layers.DSROW, layers.DSCOL), layout.position(receivers), strict=True):
            layout.write(layer, chunk, numbers, indices)
    else:
        layout.write(layers.FLWDIR, chunk, numbers, TO_MERIT[directions])
    layout.write(layout.outlet_layers[0], chunk, numbers, fine.x(outlet_columns))
    layout.write(layout.outlet_layers[1], chunk, numbers, fine.y(outlet_rows))
    has_left = walkers["has_moved"][:, NEXT_OUTLET]
    is_erroneous = np.where(receivers == numbers, has_left, following != receivers)
    layout.write(layers.FLWERR, chunk, numbers, is_erroneous)
    layout.write(layers.RIVLEN, chunk, numbers, lengths[:, PREVIOUS_OUTLET] / LENGTH_PER_M)
    layout.write(layers.RIVLEN_DS, chunk, numbers, lengths[:, NEXT_OUTLET] / LENGTH_PER_M)
    reaches = make_records(
        REACH,
        number=numbers,
        receiver=receivers,
        area=decided["area"],
        slope_length=lengths[:, SLOPE_FOOT:].sum(axis=1),
    )
    REACHES.write(key, reaches)

    drains = following != NONE
    passing = make_records(PASSING, number=following[drains], upstream=decided["area"][drains])
    passing["is_far"] = passing["number"] // layout.slots != chunk
    PASSING_AREAS.send(layout.chunk_of(passing["number"]), passing, key[0])
    if levels.elevation or levels.width:
        ends = walkers[:, SLOPE_FOOT:]
        rows, columns = np.append(outlet_rows, ends["row"].T), np.append(outlet_columns, ends["column"].T)
        questions = make_records(QUESTION, row=rows, column=columns, chunk=chunk, index=np.arange(rows.size))
        QUESTIONS.send(levels.tiles.part_of(rows, columns), questions, key[0])
    return land.size, int(np.count_nonzero(is_erroneous))


@stage(tasks=INFLOW.keys, reads=[INFLOW, *WALKED], updates=[PASSING_AREAS])
def route_inflow(levels: TiledLevels, tile: int) -> None:
    """Follow the inflow into a tile to the first outlet that it passes."""
    inflow = INFLOW.read(tile)
    for layout in levels.layouts:
        walkers = new_walkers(inflow["row"], inflow["column"], [FIRST_OUTLET])
        walk_to_goals(levels, layout, walkers)
        passing = make_records(PASSING, number=walkers["cell"][:, 0], inflow=inflow["area"])
        passing = passing[passing["number"] != NONE]
        PASSING_AREAS.send(layout.chunk_of(passing["number"]), passing, layout.index)


@stage(tasks=lambda _: {tile for _, tile in QUESTIONS.keys()}, reads=[QUESTIONS], writes=[ANSWERS], time=20 * PIXEL)
def sample_tiles(levels: TiledLevels, tile: int) -> None:
    """Answer the questions of all levels, so that elevation and width are decoded once."""
    window = levels.tiles.window(tile)
    maps = {
        name: raster.read_values(window).ravel()
        for name, raster in (("elevation", levels.elevation), ("width", levels.width))
        if raster
    }
    for level in range(len(levels.layouts)):
        questions = QUESTIONS.receive((level, tile))
        pixels = (questions["row"] - window.top) * window.shape[1] + (questions["column"] - window.left)
        answers = make_records(
            ANSWER, index=questions["index"], **{name: values[pixels] for name, values in maps.items()}
        )
        ANSWERS.send(questions["chunk"], answers, level)


def _warn_of_voids(levels: TiledLevels, results: dict[LevelKey, int]) -> None:
    if levels.elevation and (voids := sum(results.values())):
        warn(f"{levels.elevation.name} has no value at {voids} outlets. Their elevtn is NaN.")


@stage(
    tasks=REACHES.keys,
    reads=[REACHES, PASSING_AREAS, ANSWERS],
    writes=[OUTPUT, CELLS, ENDS, ENTRIES],
    then=_warn_of_voids,
    time=300 * CELL,
    output=8 * CELL,
)
def collect_cells(levels: TiledLevels, key: LevelKey) -> int:
    """Write the layers that waited for other chunks and for the tiles. Returns how many outlets lack an elevation."""
    layout, chunk, reaches, passing = levels.layouts[key[0]], key[1], REACHES.read(key), PASSING_AREAS.receive(key)
    numbers = reaches["number"].copy()
    gain = reaches["area"] - layout.sum_by_cell(chunk, numbers, passing, "upstream")
    layout.write(
        layers.SUBARE, chunk, numbers, (gain - layout.sum_by_cell(chunk, numbers, passing, "inflow")) / AREA_PER_M2
    )
    cells = make_records(BASIN_CELL, number=numbers, receiver=reaches["receiver"], gain=gain, area=reaches["area"])

    answers = ANSWERS.receive(key)
    if levels.width:
        layout.write(layers.RIVWTH, chunk, numbers, _in_order(answers, "width")[: numbers.size])
    if levels.elevation:
        cells["elevation"], foot, head = _in_order(answers, "elevation").reshape(3, -1)
        drop = np.maximum(head.astype(np.float64) - foot, 0)
        layout.write(layers.RIVSLP, chunk, numbers, drop * LENGTH_PER_M / np.maximum(reaches["slope_length"], 1))
    summarise_basins(layout, chunk, cells, passing["number"][passing["is_far"] > 0])
    return int(np.isnan(cells["elevation"]).sum())


def _in_order(answers: Array, field: str) -> Array:
    values = np.empty(answers.size, np.float32)
    values[answers["index"]] = answers[field]
    return values
