"""Iteration 2: repair erroneous directions by moving outlets onto the river below them."""

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, distance, is_pit
from hydroscale._kernels.upscaling.edits import (
    AFFECTED,
    Journal,
    can_be_linked,
    conclude,
    may_move,
    move_outlet,
    note_affected,
    settle,
)
from hydroscale._kernels.upscaling.tracing import cells_drained, is_headwater, next_alternative, next_feeder, sound_link

MOST_MENDED = 4  # tributaries in one change
WORTH_MENDING = 2  # cells upstream of an error: a smaller one is no reason to reroute other rivers


@helper
def trace_alternatives(block: Block, cell: int, trace: Array) -> int:
    """Step 2-2: list a cell's outlet and the exits downstream of it, and return their number."""
    node, count = block.cells[cell].outlet, 0
    while node != NONE and count < trace.size:
        trace[count], node = node, block.nodes[node].next
        count += 1
    return count


@helper
def suits_tributaries(block: Block, node: int) -> bool:
    """Whether each sound cell that an outlet here would intercept can point to it, or may move out of the way."""
    feeder = next_feeder(block, node, node)
    while feeder != NONE:
        cell = block.nodes[feeder].owner
        is_cut_off = block.cells[cell].is_sound and distance(block, cell, block.nodes[node].cell) > 1
        if is_cut_off and not is_headwater(block, cell):
            return False
        feeder = next_feeder(block, node, feeder)
    return True


@helper
def next_relocation(block: Block, journal: Journal, trace: Array, bottlenecks: int, position: int, stop: int) -> int:
    """The most downstream alternative before `stop` that the outlet at `position` can point to, or NONE."""
    upstream = block.nodes[trace[position]].owner
    for candidate in range(stop - 1, position, -1):
        cell = block.nodes[trace[candidate]].cell
        is_open = not (bottlenecks >> candidate) & 1 and distance(block, upstream, cell) == 1
        is_free = block.cells[cell].outlet != trace[0] and may_move(block, journal, cell)
        if is_open and is_free and suits_tributaries(block, trace[candidate]):
            return candidate
    return NONE


@helper
def relocate_along(block: Block, journal: Journal, trace: Array, bottlenecks: int) -> tuple[bool, int]:
    """Step 2-2: move outlets onto the trace until each can point to the next.

    Returns whether that worked, and the position on the trace of the last outlet moved.
    """
    position = 0
    while not is_pit(block, trace[position]):
        stop = position + 1
        while stop < trace.size and block.nodes[trace[stop]].owner == NONE:
            stop += 1
        if (
            stop < trace.size
            and distance(block, block.nodes[trace[position]].owner, block.nodes[trace[stop]].owner) == 1
        ):
            break
        candidate = next_relocation(block, journal, trace, bottlenecks, position, stop)
        if candidate == NONE:
            return False, position
        move_outlet(block, journal, block.nodes[trace[candidate]].cell, trace[candidate])
        position = candidate
    return True, position


@helper
def relocate_headwater(block: Block, journal: Journal, cell: int) -> bool:
    """Step 2-2: move the outlet of a cell with none upstream to another stream, from which it can be linked."""
    if not may_move(block, journal, cell) or not is_headwater(block, cell):
        return False
    node = next_alternative(block, cell, integer(NONE))
    while node != NONE and (next_feeder(block, node, node) != NONE or sound_link(block, cell, node) == NONE):
        node = next_alternative(block, cell, node)
    if node != NONE:
        move_outlet(block, journal, cell, node)
    return node != NONE


@helper
def mend_tributaries(block: Block, journal: Journal, reroutes: bool) -> bool:
    """Step 2-3: keep the cells sound that a change affects, and set their directions. Returns whether it could.

    The paper moves only headwaters out of the way. With `reroutes` any other tributary gets step 2-2 too.
    """
    index = mended = 0
    while index < journal.counts[AFFECTED] and mended < MOST_MENDED:
        cell = journal.affected[index]
        if block.cells[cell].is_sound and not can_be_linked(block, cell):
            mended += 1
            if not relocate_headwater(block, journal, cell) and reroutes:
                trace = journal.traces[1, : trace_alternatives(block, cell, journal.traces[1])]
                relocate_along(block, journal, trace, integer(0))
        index += 1
    return settle(block, journal)


@helper
def repair_cell(block: Block, journal: Journal, cell: int) -> bool:
    """Steps 2-2 and 2-3: try to make one cell sound, and try again around each bottleneck."""
    trace, bottlenecks = journal.traces[0, : trace_alternatives(block, cell, journal.traces[0])], integer(0)
    reroutes = cells_drained(block, block.cells[cell].outlet) > WORTH_MENDING
    while True:
        note_affected(journal, cell)
        succeeded, last_moved = relocate_along(block, journal, trace, bottlenecks)
        succeeded = succeeded and mend_tributaries(block, journal, reroutes) and block.cells[cell].is_sound
        if conclude(block, journal, succeeded):
            return True
        if last_moved == 0:
            return conclude(block, journal, relocate_headwater(block, journal, cell) and settle(block, journal))
        bottlenecks |= 1 << last_moved


@kernel
def repair_errors(block: Block, journal: Journal, errors: Array) -> int:
    """Try each erroneous cell in turn, and return how many were repaired."""
    repaired = 0
    for cell in errors:
        if not block.cells[cell].is_sound:
            repaired += repair_cell(block, journal, cell)
    return repaired
