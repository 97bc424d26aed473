"""The exit graph of a window of cells, joined from the pieces that tiles made.

Joining removes every trace of the tiling: seams are contracted, and only the nodes that the cells of the
window call for are kept, in the order of their cells and pixels.
"""

from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, DIRECTION, MOUTH, NODATA, ROW_STEP
from hydroscale._kernels.upscaling.exit_graph import INNER, SEAM

NONE = -1
MOUTH_REACH = 2  # cells: how far from its cell a mouth may lie and still be the outlet


def _record(whole_numbers: str, *others: tuple[str, str]) -> np.dtype:
    # One integer type throughout, or numba compiles each helper once for every mixture of types.
    return np.dtype([*((name, "i8") for name in whole_numbers.split()), *others], align=True)


# `owner` is the cell whose outlet the node is. `donor` is one node upstream, and `sibling` the next of those.
# `catchment` is the part of `area` that passes no outlet on its way, or 0 if the method does not keep it.
# `stake` is what the points that rely on the node's watershed are worth, and `holds_lake` whether one is a lake.
# `fit` is the first of its fits to points.
NODE = _record(
    "pixel area catchment cell next owner donor sibling",
    ("steps", "i4"),
    ("diagonals", "i4"),
    ("fit", "i4"),
    ("stake", "f4"),
    ("holds_lake", "?"),
    ("zones", "u1"),
    ("kind", "u1"),
    ("is_large", "?"),
    ("is_diagonal", "?"),
)
# A cell's nodes are `first` up to `stop`. `start` indexes its representative pixel and `exit` is the node below it.
# `link` is the downstream cell, or the cell itself at a pit. `rank` rises along every link, so none can loop.
# OHU keeps in `target` the cell of the next outlet downstream, and in `harm` what an error there would do.
BLOCK_CELL = _record(
    "first stop start exit outlet link rank target harm",
    ("row", "i2"),
    ("column", "i2"),
    ("freedom", "u1"),
    ("is_sound", "?"),
)
# What a method decided for a cell. `direction` is NODATA off land and where nothing is decided yet.
DECISION = _record("pixel area rank", ("direction", "u1"))


class Block(NamedTuple):
    """The exit graph of a block and its halo, and the state of their cells."""

    nodes: Array
    cells: Array
    cell_areas: Array  # by row
    width: int
    period: int  # the width if the window circles the globe, else 0
    wrap_column: int  # the column of the window at which a grid that wraps begins again


@helper
def neighbour(block: Block, cell: int, direction: int) -> int:
    """The next cell in a direction, or NONE beyond the window."""
    row, column = block.cells[cell].row + ROW_STEP[direction], block.cells[cell].column + COLUMN_STEP[direction]
    if block.period:
        column %= block.period
    found = row * block.width + column
    return found if 0 <= column < block.width and 0 <= found < block.cells.size else NONE


@helper
def offset(block: Block, cell: int, other: int) -> tuple[int, int]:
    """The rows and columns from one cell to another, the short way round."""
    columns = block.cells[other].column - block.cells[cell].column
    if 2 * abs(columns) > block.period:
        columns -= block.period if columns > 0 else -block.period
    return block.cells[other].row - block.cells[cell].row, columns


@helper
def distance(block: Block, cell: int, other: int) -> int:
    rows, columns = offset(block, cell, other)
    return max(abs(rows), abs(columns))


@helper
def is_pit(block: Block, node: int) -> bool:
    return block.nodes[node].kind >= MOUTH


@helper
def path_length(block: Block, node: int) -> float:
    """The length from a node to the next, in pixels."""
    return block.nodes[node].steps + (2**0.5 - 1) * block.nodes[node].diagonals


@kernel
def select(records: Array, top: int, left: int, shape: tuple[int, int], period: int) -> Array:
    """The records in a window of cells, with rows and columns counted from its corner."""
    selected, count = np.empty(records.size, records.dtype), 0
    for index in range(records.size):
        row, column = records[index].row - top, records[index].column - left
        if period:
            column %= period
        if 0 <= row < shape[0] and 0 <= column < shape[1]:
            selected[count] = records[index]
            selected[count].row, selected[count].column = row, column
            count += 1
    return selected[:count]


@helper
def find_node(block: Block, cell: int, pixel: int) -> int:
    """Find the node of a pixel among those of a cell, or return NONE."""
    if cell == NONE:
        return NONE
    low, high = block.cells[cell].first, block.cells[cell].stop
    while low < high:
        middle = (low + high) >> 1
        if block.nodes[middle].pixel == pixel:
            return middle
        low, high = (middle + 1, high) if block.nodes[middle].pixel < pixel else (low, middle)
    return NONE


@helper
def _find_nearby(block: Block, cell: int, pixel: int) -> int:
    """Find the node of a pixel in a cell, or else in the 5 x 5 cells around it, which two steps reach."""
    node = find_node(block, cell, pixel)
    for steps in range(64):
        if node != NONE:
            break
        between = neighbour(block, cell, steps // 8)
        if between != NONE:
            node = find_node(block, neighbour(block, between, steps % 8), pixel)
    return node


@kernel
def place_nodes(block: Block, exits: Array, by_pixel: Array) -> None:
    """Fill a zeroed block with the exits, sorted by cell, and link each to the next that is no seam."""
    nodes, cells, count = block.nodes, block.cells, 0
    for index in range(exits.size):
        cells[exits[index].row * block.width + exits[index].column].stop += 1
    for cell in range(cells.size):
        record = cells[cell]
        record.row, record.column = divmod(cell, block.width)
        record.start = record.exit = record.outlet = record.link = NONE
        record.first, count = count, count + record.stop
        record.stop = record.first
    node_of = np.empty(exits.size, np.int64)
    for index in by_pixel:
        source = exits[index]
        cell = source.row * block.width + source.column
        node_of[index] = cells[cell].stop
        cells[cell].stop += 1
        node = nodes[node_of[index]]
        node.pixel, node.area, node.cell, node.steps = source.pixel, source.area, cell, source.steps
        node.zones, node.kind, node.is_large = source.zones, source.kind, source.is_large
        node.diagonals, node.is_diagonal = source.diagonals, source.is_diagonal
        node.catchment, node.stake, node.holds_lake = 0, 0, False
        node.next = node.owner = node.donor = node.sibling = node.fit = NONE
    for index in range(exits.size):
        node = nodes[node_of[index]]
        if node.kind < MOUTH:
            node.next = find_node(block, neighbour(block, node.cell, integer(exits[index].heading)), exits[index].next)
    for node in nodes:
        while node.next != NONE and nodes[node.next].kind == SEAM:
            seam = nodes[node.next]
            node.next, node.steps, node.zones = seam.next, node.steps + seam.steps, node.zones | seam.zones
            node.diagonals += seam.diagonals


@kernel
def choose_starts(block: Block, starts: Array) -> None:
    """Give each cell the best of the representative pixels that its tiles offer."""
    for index in range(starts.size):
        start = starts[index]
        cell = start.row * block.width + start.column
        if block.cells[cell].start != NONE:
            best = starts[block.cells[cell].start]
            if (start.area, -start.pixel) < (best.area, -best.pixel):
                continue
        node = find_node(block, cell, start.next)
        block.cells[cell].start = index
        while block.nodes[node].kind in (SEAM, INNER):
            node = block.nodes[node].next
        block.cells[cell].exit = node


@kernel
def adopt(block: Block, decisions: Array) -> None:
    """Take over the outlets and links that earlier blocks decided."""
    for cell in range(decisions.size):
        decision, record = decisions[cell], block.cells[cell]
        if decision.direction != NODATA:
            record.link = neighbour(block, cell, integer(decision.direction))
            record.outlet, record.rank = _find_nearby(block, cell, decision.pixel), decision.rank
            if record.outlet != NONE:
                block.nodes[record.outlet].owner = cell


@kernel
def prune(block: Block) -> int:
    """Drop the nodes that only the tiling called for, list each node's donors, and return how many are left."""
    nodes, is_kept = block.nodes, np.zeros(block.nodes.size + 1, np.bool_)
    is_kept[NONE] = True
    for seed in range(nodes.size):
        record, node = nodes[seed], seed
        is_large_exit = record.is_large and record.kind != SEAM
        is_needed = is_large_exit or record.owner != NONE or block.cells[record.cell].exit == seed
        if is_needed:
            while not is_kept[node]:
                is_kept[node], node = True, nodes[node].next
    renumbered = np.zeros(nodes.size + 2, np.int64)
    for node in range(is_kept.size):
        renumbered[node + 1] = renumbered[node] + is_kept[node]
    renumbered[NONE], count = NONE, renumbered[nodes.size]
    for node in range(nodes.size):
        if is_kept[node]:
            nodes[node].next = renumbered[nodes[node].next]
            nodes[renumbered[node]] = nodes[node]
    for cell in block.cells:
        cell.first, cell.stop, cell.exit, cell.outlet = (
            renumbered[cell.first],
            renumbered[cell.stop],
            renumbered[cell.exit],
            renumbered[cell.outlet],
        )
    for node in range(count):
        if nodes[node].next != NONE:
            receiver = nodes[nodes[node].next]
            nodes[node].sibling, receiver.donor = receiver.donor, node
    return count


@kernel
def record_links(block: Block, decisions: Array) -> None:
    """Write each cell's outlet node and link into `decisions`."""
    for cell in range(decisions.size):
        record, decision = block.cells[cell], decisions[cell]
        if record.outlet != NONE and record.link != NONE:
            node, (rows, columns) = block.nodes[record.outlet], offset(block, cell, record.link)
            decision.pixel, decision.area, decision.rank = node.pixel, node.area, record.rank
            decision.direction = max(node.kind, MOUTH) if record.link == cell else DIRECTION[rows + 1, columns + 1]
