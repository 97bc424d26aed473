"""What a choice of outlets costs. Costs are whole thousandths of an error, so that sums are exact on any machine."""

import math

from hydroscale._kernels.jit import helper
from hydroscale._kernels.upscaling.block import NONE, Block, distance, is_pit
from hydroscale._kernels.upscaling.tracing import LINK, Limits, next_feeder, next_outlet

ERROR, ERROR_PER_ROOT_AREA, PER_HARM, FAR = 1000, 300, 400, 100
SHORT, SMALL, LARGE, SPREAD = 150, 60, 80, 15
MOST_HARM = 1000
LARGE_CATCHMENT = 2.5  # cells
# Inflow from outside makes a catchment of thousands of cells, whose square would outweigh any error beside it.
LARGEST_CATCHMENT = 64.0
MOUTH, MOVED = 1000, 60


@helper
def _in_cells(block: Block, cell: int, area: int) -> float:
    return area / block.cell_areas[block.cells[cell].row]


@helper
def is_erroneous(block: Block, cell: int, outlet: int, target: int) -> bool:
    """Whether a cell with this outlet cannot point to `target`, the cell of the next outlet downstream."""
    if target == NONE:
        return not is_pit(block, outlet)
    return distance(block, cell, target) > 1 or (block.cells[cell].freedom < LINK and block.cells[cell].link != target)


@helper
def link_cost(block: Block, cell: int, outlet: int, target: int, steps: int, limits: Limits) -> int:
    """The cost of the reach from an outlet to the next. A pit earns a reward instead."""
    cells_upstream = _in_cells(block, cell, block.nodes[outlet].area)
    if is_pit(block, outlet):
        return -int(MOUTH * min(cells_upstream, 1))
    cost = SHORT if steps <= limits.min_steps else 0
    if is_erroneous(block, cell, outlet, target):
        is_far = target == NONE or distance(block, cell, target) > 2
        cost += ERROR + int(ERROR_PER_ROOT_AREA * math.sqrt(cells_upstream)) + FAR * is_far
        cost += int(PER_HARM * min(block.nodes[outlet].harm, MOST_HARM))
    return cost


@helper
def catchment_cost(block: Block, cell: int, area: int, limits: Limits) -> int:
    """The cost of a unit catchment, which rises as its area departs from that of a cell."""
    cells = min(_in_cells(block, cell, area), LARGEST_CATCHMENT)
    return SMALL * (cells < limits.min_area) + LARGE * (cells > LARGE_CATCHMENT) + int(SPREAD * (cells - 1) ** 2)


@helper
def added_cost(block: Block, cell: int, node: int, limits: Limits) -> int:
    """What it adds to the total to give a node to a cell that has no outlet."""
    below, steps = next_outlet(block, node)
    cost = link_cost(block, cell, node, below, steps, limits) + MOVED * (node != block.cells[cell].exit)
    catchment, feeder = block.nodes[node].catchment, next_feeder(block, node, node)
    while feeder != NONE:
        donor, whole_way = block.nodes[feeder].owner, next_outlet(block, feeder)[1]
        cost += link_cost(block, donor, feeder, cell, whole_way - steps, limits)
        cost -= link_cost(block, donor, feeder, below, whole_way, limits)
        feeder = next_feeder(block, node, feeder)
    if below != NONE:
        shared = block.nodes[block.cells[below].outlet].catchment
        cost += catchment_cost(block, below, shared - catchment, limits) - catchment_cost(block, below, shared, limits)
    return cost + catchment_cost(block, cell, catchment, limits)
