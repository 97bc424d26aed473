"""Iteration 4: point each cell that stays erroneous where its water soonest rejoins its own river."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, neighbour
from hydroscale._kernels.upscaling.edits import Journal, conclude, move_outlet, settle, try_link
from hydroscale._kernels.upscaling.tracing import may_claim, would_cross

FURTHEST = 64  # outlets followed along the fine river, and along the coarse one
NEVER = 1 << 30


@helper
def trace_outlets(block: Block, cell: int, found: Array) -> tuple[int, int]:
    """Step 4-2: list the cells whose outlets lie downstream of a cell's own. Returns their number and the last node."""
    node, count = block.cells[cell].outlet, 0
    while block.nodes[node].next != NONE and count < found.size:
        node = block.nodes[node].next
        found[count] = block.nodes[node].owner
        count += block.nodes[node].owner != NONE
    return count, node


@helper
def combined_distance(block: Block, cell: int, candidate: int, positions: Array) -> int:
    """Step 4-2: the links from a neighbour to an outlet on the trace, plus that outlet's position on it."""
    for links in range(FURTHEST):
        if candidate in (NONE, cell):
            break
        if positions[candidate]:
            return links + positions[candidate]
        following = block.cells[candidate].link
        candidate = NONE if following == candidate else following
    return NEVER


@helper
def closest_neighbour(block: Block, cell: int, positions: Array) -> int:
    """Step 4-3: the neighbour of the shortest combined distance, and among those of the largest area."""
    best, best_key = NONE, (NEVER, 0)
    for direction in range(8):
        candidate = neighbour(block, cell, direction)
        if block.cells[candidate].outlet != NONE and not would_cross(block, cell, direction):
            key = combined_distance(block, cell, candidate, positions), -block.nodes[block.cells[candidate].outlet].area
            if key[0] < NEVER and key < best_key:
                best, best_key = candidate, key
    return best


@helper
def claim_mouth(block: Block, journal: Journal, cell: int, end: int) -> None:
    """Step 4-2: a river that meets no outlet before its mouth gets that mouth as its outlet, if it is near."""
    if may_claim(block, cell, end):
        move_outlet(block, journal, cell, end)
        conclude(block, journal, settle(block, journal))


@kernel
def minimise_errors(block: Block, journal: Journal, errors: Array, claims_mouths: bool) -> None:
    """Point each erroneous cell to its closest neighbour, or let it claim the mouth of its river."""
    found, positions = np.empty(FURTHEST, np.int64), np.zeros(block.cells.size, np.int32)
    for cell in errors:
        if block.cells[cell].is_sound:
            continue
        count, end = trace_outlets(block, cell, found)
        downstream = found[:count]
        if downstream.size == 0:
            if claims_mouths:
                claim_mouth(block, journal, cell, end)
            continue
        for index in range(downstream.size):
            positions[downstream[index]] = index + 1
        target = closest_neighbour(block, cell, positions)
        if target != NONE and conclude(block, journal, try_link(block, journal, cell, target)):
            block.cells[cell].is_sound = target == downstream[0]
        for other in downstream:
            positions[other] = 0
