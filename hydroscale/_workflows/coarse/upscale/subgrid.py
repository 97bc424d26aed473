"""Sub-grid layers from the final outlets (Eilander et al. 2021, section 2.2)."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import Slips, join, make_records
from hydroscale._grid.geodesy import AREA_PER_M2, LENGTH_PER_M
from hydroscale._hydrology.exit_graph.plan import Plan
from hydroscale._hydrology.exit_graph.solve import read_decisions
from hydroscale._hydrology.exit_graph.walkers import new_walkers, walk_to_goals
from hydroscale._hydrology.network.inflow import load_inflow
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from hydroscale._kernels.upscaling.block import NONE
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET, NEXT_OUTLET, PREVIOUS_OUTLET, SLOPE_FOOT, SLOPE_HEAD
from hydroscale._workflows.coarse.upscale.basins import CELL, summarise_basins

REACH = np.dtype([("number", "i8"), ("receiver", "i8"), ("area", "i8"), ("slope_length", "i8")])
# Area at a cell's outlet that is not its unit catchment: that of an outlet upstream, or inflow from outside.
# `is_far` marks water from another chunk, which free links can bring to any cell.
PASSING = np.dtype([("number", "i8"), ("upstream", "i8"), ("inflow", "i8"), ("is_far", "i8")])
# A chunk asks a tile for the values at a pixel, and `index` tells it which of its questions is answered.
QUESTION = np.dtype([("row", "i4"), ("column", "i4"), ("index", "i4")])
ANSWER = np.dtype([("index", "i4"), ("elevation", "f4"), ("width", "f4")])


def measure_rivers(plan: Plan, key: tuple[int, int]) -> dict[str, Slips] | None:
    """Walk from each outlet of a chunk, and write the layers that need no more than that."""
    layout, chunk = plan.layouts[key[0]], key[1]
    window, fine = layout.chunks.window(chunk), layout.level.fine
    decided = read_decisions(layout, window).ravel()
    land = np.flatnonzero(decided["direction"] != d8.NODATA)
    if not land.size:
        return None
    decided, directions = decided.take(land), decided["direction"][land]
    rows, columns = land // window.shape[1] + window.top, land % window.shape[1] + window.left
    numbers = layout.number(rows, columns)
    receivers = layout.number(rows + d8.ROW_STEP[directions], columns + d8.COLUMN_STEP[directions])
    outlet_rows, outlet_columns = np.divmod(decided["pixel"], fine.width)
    walkers = new_walkers(
        outlet_rows, outlet_columns, [NEXT_OUTLET, PREVIOUS_OUTLET] + [SLOPE_FOOT, SLOPE_HEAD] * bool(plan.elevation)
    )
    walk_to_goals(plan, layout, walkers)

    following, lengths = walkers["cell"][:, NEXT_OUTLET], walkers["length"]
    if plan.method.has_free_links:
        receivers = np.where(following == NONE, numbers, following)
        for layer, indices in zip((layers.DSROW, layers.DSCOL), layout.position(receivers), strict=True):
            layout.write(layer, chunk, numbers, indices)
    else:
        layout.write(layers.FLWDIR, chunk, numbers, TO_MERIT[directions])
    layout.write(layout.outlet_layers[0], chunk, numbers, fine.x(outlet_columns))
    layout.write(layout.outlet_layers[1], chunk, numbers, fine.y(outlet_rows))
    has_left = walkers["has_moved"][:, NEXT_OUTLET]
    layout.write(layers.FLWERR, chunk, numbers, np.where(receivers == numbers, has_left, following != receivers))
    layout.write(layers.RIVLEN, chunk, numbers, lengths[:, PREVIOUS_OUTLET] / LENGTH_PER_M)
    layout.write(layers.RIVLEN_DS, chunk, numbers, lengths[:, NEXT_OUTLET] / LENGTH_PER_M)
    reaches = make_records(
        REACH,
        number=numbers,
        receiver=receivers,
        area=decided["area"],
        slope_length=lengths[:, SLOPE_FOOT:].sum(axis=1),
    )
    layout.scratch.save("reaches", chunk, reaches)

    drains = following != NONE
    passing = make_records(PASSING, number=following[drains], upstream=decided["area"][drains])
    passing["is_far"] = passing["number"] // layout.slots != chunk
    mail = {
        "passing": layout.scratch.send("passing", chunk, passing["number"] // layout.slots, passing),
        "questions": [],
    }
    if plan.elevation or plan.width:
        ends = walkers[:, SLOPE_FOOT:]
        rows, columns = np.append(outlet_rows, ends["row"].T), np.append(outlet_columns, ends["column"].T)
        questions = make_records(QUESTION, row=rows, column=columns, index=np.arange(rows.size))
        mail["questions"] = layout.scratch.send("questions", chunk, plan.tiles.part_of(rows, columns), questions)
    return mail


def route_inflow(plan: Plan, key: tuple[int, int]) -> Slips:
    """Follow the inflow into a tile to the first outlet that it passes."""
    layout, tile = plan.layouts[key[0]], key[1]
    inflow = load_inflow(plan.scratch, tile)
    walkers = new_walkers(inflow["row"], inflow["column"], [FIRST_OUTLET])
    walk_to_goals(plan, layout, walkers)
    passing = make_records(PASSING, number=walkers["cell"][:, 0], inflow=inflow["area"])
    passing = passing[passing["number"] != NONE]
    return layout.scratch.send("inflow", tile, passing["number"] // layout.slots, passing)


def sample_tile(plan: Plan, tile: int, slips_by_level: list[Slips]) -> list[Slips]:
    """Answer the questions of all levels, so that elevation and width are decoded once."""
    window = plan.tiles.window(tile)
    maps = {
        name: raster.read_values(window).ravel()
        for name, raster in (("elevation", plan.elevation), ("width", plan.width))
        if raster
    }
    sent = []
    for layout, slips in zip(plan.layouts, slips_by_level, strict=True):
        questions = layout.scratch.receive("questions", slips, QUESTION)
        pixels = (questions["row"] - window.top) * window.shape[1] + (questions["column"] - window.left)
        answers = make_records(
            ANSWER, index=questions["index"], **{name: values[pixels] for name, values in maps.items()}
        )
        chunks = np.repeat([chunk for chunk, _, _ in slips], [count for _, _, count in slips]) if slips else np.empty(0)
        sent.append(layout.scratch.send("answers", tile, chunks, answers))
    return sent


def collect_cells(plan: Plan, key: tuple[int, int], mail: dict[str, Slips]) -> int:
    """Write the layers that waited for other chunks and for the tiles. Returns how many outlets lack an elevation."""
    layout, chunk = plan.layouts[key[0]], key[1]
    reaches = layout.scratch.load("reaches", chunk, REACH)
    numbers = reaches["number"].copy()
    passing = join((layout.scratch.receive(topic, mail[topic], PASSING) for topic in ("passing", "inflow")), PASSING)
    gain = reaches["area"] - layout.sum_by_cell(chunk, numbers, passing, "upstream")
    layout.write(
        layers.SUBARE, chunk, numbers, (gain - layout.sum_by_cell(chunk, numbers, passing, "inflow")) / AREA_PER_M2
    )
    cells = make_records(CELL, number=numbers, receiver=reaches["receiver"], gain=gain, area=reaches["area"])

    answers = layout.scratch.receive("answers", mail["answers"], ANSWER)
    if plan.width:
        layout.write(layers.RIVWTH, chunk, numbers, _in_order(answers, "width")[: numbers.size])
    if plan.elevation:
        cells["elevation"], foot, head = _in_order(answers, "elevation").reshape(3, -1)
        drop = np.maximum(head.astype(np.float64) - foot, 0)
        layout.write(layers.RIVSLP, chunk, numbers, drop * LENGTH_PER_M / np.maximum(reaches["slope_length"], 1))
    summarise_basins(layout, chunk, cells, passing["number"][passing["is_far"] > 0])
    return int(np.isnan(cells["elevation"]).sum())


def _in_order(answers: Array, field: str) -> Array:
    values = np.empty(answers.size, np.float32)
    values[answers["index"]] = answers[field]
    return values
