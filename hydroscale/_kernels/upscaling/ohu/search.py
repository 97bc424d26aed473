"""Simulated annealing that spends its time only around the cells that are in trouble."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit, neighbour
from hydroscale._kernels.upscaling.ohu.objective import LARGE_CATCHMENT, added_cost, is_erroneous
from hydroscale._kernels.upscaling.tracing import CORE, OUTLET, Limits, may_claim, next_outlet, sound_link

# Quantiles of the Gumbel distribution in thousandths. Taking such noise from each cost and choosing the lowest
# draws from the Boltzmann distribution.
NOISE = np.rint(-1000 * np.log(-np.log((np.arange(1024) + 0.5) / 1024))).astype(np.int64)
MOUTH_SEARCH = 4  # exits followed downstream in search of a mouth


@helper
def _noise(key: int) -> int:
    """Draw Gumbel noise that depends only on the key, with the finaliser of SplitMix64."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return NOISE[bits >> np.uint64(54)]


@helper
def _add_downstream(block: Block, node: int, area: int) -> None:
    """Change the catchments below a node, as far as the next outlet."""
    while block.nodes[node].next != NONE:
        node = block.nodes[node].next
        block.nodes[node].catchment += area
        if block.nodes[node].owner != NONE:
            break


@kernel
def measure_catchments(block: Block) -> None:
    """Give each node the area that drains to it without passing an outlet."""
    for node in range(block.nodes.size):
        block.nodes[node].catchment = block.nodes[node].area
    for node in range(block.nodes.size):
        if block.nodes[node].owner != NONE:
            _add_downstream(block, node, -block.nodes[node].area)


@helper
def _mouth_below(block: Block, cell: int, node: int) -> int:
    """A free mouth in another cell that a node's water reaches before any outlet, or NONE."""
    for _ in range(MOUTH_SEARCH):
        node = block.nodes[node].next
        if node == NONE or block.nodes[node].owner != NONE:
            break
        if is_pit(block, node):
            return node if block.nodes[node].cell != cell and may_claim(block, cell, node) else NONE
    return NONE


@helper
def choose_outlet(block: Block, cell: int, limits: Limits, temperature: int, key: int) -> bool:
    """Draw a cell's outlet anew from all its candidates, given the others. Returns whether it moved."""
    record = block.cells[cell]
    old = best = record.outlet
    block.nodes[old].owner = NONE
    _add_downstream(block, old, block.nodes[old].catchment)
    lowest = 1000 * added_cost(block, cell, old, limits) - temperature * _noise(key)
    for option in range(2 * (record.stop - record.first)):
        node = record.first + option // 2
        node = _mouth_below(block, cell, node) if option % 2 else node
        if node not in (NONE, old) and block.nodes[node].owner == NONE:
            cost = 1000 * added_cost(block, cell, node, limits) - temperature * _noise(key + option + 1)
            if cost < lowest:
                best, lowest = node, cost
    record.outlet, block.nodes[best].owner = best, cell
    _add_downstream(block, best, -block.nodes[best].catchment)
    return best != old


@helper
def _has_error(block: Block, cell: int) -> bool:
    outlet = block.cells[cell].outlet
    return outlet != NONE and is_erroneous(block, cell, outlet, next_outlet(block, outlet)[0])


@helper
def _schedule_around(block: Block, cell: int, due: Array, sweep: int) -> None:
    """Make a cell and its neighbours due for a visit in a sweep, if their outlets may move."""
    for direction in range(9):  # the ninth is the cell itself
        other = neighbour(block, cell, direction)
        if block.cells[other].freedom >= OUTLET:
            due[other] = sweep


@kernel
def anneal(block: Block, limits: Limits, temperatures: Array, origin: int, least_harm: float, due: Array) -> None:
    """Visit the errors that do the least harm or more, and their neighbours, and follow them as they move.

    `due` gets the last sweep of each cell. `origin` keys the noise, with the cell and the sweep.
    """
    for cell in range(block.cells.size):
        record = block.cells[cell]
        if record.freedom == CORE and block.nodes[record.outlet].harm >= least_harm and _has_error(block, cell):
            _schedule_around(block, cell, due, integer(1))
    for sweep in range(1, temperatures.size + 1):
        for cell in range(block.cells.size):
            if due[cell] < sweep:
                continue
            record = block.cells[cell]
            cell_key = origin + record.row * 1_000_003 + record.column
            has_moved = choose_outlet(block, cell, limits, temperatures[sweep - 1], (cell_key * 65_537 + sweep) * 4099)
            for direction in range(0 if has_moved else 8, 9):
                other = neighbour(block, cell, direction)
                if _has_error(block, other):
                    _schedule_around(block, other, due, sweep + 1)


@helper
def _has_flaw(block: Block, cell: int, limits: Limits) -> bool:
    record = block.cells[cell]
    cells = block.nodes[record.outlet].catchment / block.cell_areas[record.row]
    is_flawed = cells < limits.min_area or cells > LARGE_CATCHMENT
    return is_flawed or next_outlet(block, record.outlet)[1] <= limits.min_steps


@kernel
def schedule_flawed(block: Block, limits: Limits, due: Array) -> None:
    """Schedule a visit to both ends of each reach that is short, or whose catchment is small or large."""
    for cell in range(block.cells.size):
        if block.cells[cell].freedom == CORE and _has_flaw(block, cell, limits):
            below = next_outlet(block, block.cells[cell].outlet)[0]
            due[cell] = 1
            if below != NONE and block.cells[below].freedom >= OUTLET:
                due[below] = 1


@kernel
def descend(block: Block, limits: Limits, due: Array) -> None:
    """Give the cells that are due their best outlets, and the neighbours of those that move, until none does."""
    has_moved = True
    while has_moved:
        has_moved = False
        for cell in range(block.cells.size):
            if due[cell]:
                due[cell] = 0
                if choose_outlet(block, cell, limits, integer(0), integer(0)):
                    _schedule_around(block, cell, due, integer(1))
                    has_moved = True


@kernel
def list_sound_links(block: Block, links: Array) -> None:
    """Fill `links` with the link that would make each cell free of error, or NONE if there is none."""
    for cell in range(block.cells.size):
        outlet = block.cells[cell].outlet
        links[cell] = NONE if outlet == NONE else sound_link(block, cell, outlet)
