"""Iteration 2: repair erroneous directions by moving outlets onto the river below them."""

import numpy as np

from hydroscale._kernels.block import NONE, Block, distance, is_pit
from hydroscale._kernels.ihu.edits import Journal, conclude, move_outlet, note_affected, relocate_headwaters, settle
from hydroscale._kernels.ihu.tracing import OUTLET, is_headwater, next_feeder
from hydroscale._kernels.jit import kernel
from hydroscale._types import Array

LONGEST_TRACE = 64
# States of an alternative outlet on the trace.
OPEN, BOTTLENECK = 0, 1


@kernel
def trace_alternatives(block: Block, cell: int, trace: Array) -> Array:
    """Step 2-2: a cell's outlet and the exits downstream of it."""
    node, count = block.cells[cell].outlet, 0
    while node != NONE and count < trace.size:
        trace[count], node = node, block.nodes[node].next
        count += 1
    return trace[:count]


@kernel
def suits_tributaries(block: Block, node: int) -> bool:
    """Whether each sound cell that an outlet here would intercept can point to it, or may move out of the way."""
    feeder = next_feeder(block, node, node)
    while feeder != NONE:
        cell = block.nodes[feeder].owner
        if (
            block.cells[cell].is_sound
            and distance(block, cell, block.nodes[node].cell) > 1
            and not is_headwater(block, cell)
        ):
            return False
        feeder = next_feeder(block, node, feeder)
    return True


@kernel
def _has_outlet_among(block: Block, cell: int, nodes: Array) -> bool:
    count = 0
    for node in nodes:
        count += node == block.cells[cell].outlet
    return count > 0


@kernel
def next_relocation(block: Block, trace: Array, states: Array, place: int, stop: int) -> int:
    """The most downstream alternative before `stop` that the outlet at `place` can point to, or NONE."""
    upstream = block.nodes[trace[place]].owner
    for candidate in range(stop - 1, place, -1):
        cell = block.nodes[trace[candidate]].cell
        if (
            states[candidate] == BOTTLENECK
            or block.cells[cell].freedom < OUTLET
            or distance(block, upstream, cell) != 1
        ):
            continue
        if not _has_outlet_among(block, cell, trace[:place]) and suits_tributaries(block, trace[candidate]):
            return candidate
    return NONE


@kernel
def relocate_along(block: Block, journal: Journal, trace: Array, states: Array) -> tuple[bool, int]:
    """Step 2-2: move outlets onto the trace until each can point to the next.

    Returns whether that worked, and the place of the last outlet moved.
    """
    place = 0
    while not is_pit(block, trace[place]):
        stop = place + 1
        while stop < trace.size and block.nodes[trace[stop]].owner == NONE:
            stop += 1
        if stop < trace.size and distance(block, block.nodes[trace[place]].owner, block.nodes[trace[stop]].owner) == 1:
            break
        candidate = next_relocation(block, trace, states, place, stop)
        if candidate == NONE:
            return False, place
        move_outlet(block, journal, block.nodes[trace[candidate]].cell, trace[candidate])
        place = candidate
    return True, place


@kernel
def repair_cell(block: Block, journal: Journal, cell: int, trace: Array, states: Array) -> bool:
    """Steps 2-2 and 2-3, tried again around each bottleneck."""
    states[:] = OPEN
    while True:
        note_affected(journal, cell)
        succeeded, last_moved = relocate_along(block, journal, trace, states)
        if succeeded:
            relocate_headwaters(block, journal)
            succeeded = settle(block, journal) and block.cells[cell].is_sound
        if conclude(block, journal, succeeded) or last_moved == 0:
            return succeeded
        states[last_moved] = BOTTLENECK


@kernel
def repair_errors(block: Block, journal: Journal, errors: Array) -> int:
    """Try each erroneous cell in turn, and return how many were repaired."""
    trace, states, repaired = np.empty(LONGEST_TRACE, np.int64), np.empty(LONGEST_TRACE, np.uint8), 0
    for cell in errors:
        if not block.cells[cell].is_sound:
            repaired += repair_cell(block, journal, cell, trace_alternatives(block, cell, trace), states)
    return repaired
