"""What a choice of outlets costs. Costs are whole thousandths of an error, so that sums are exact on any machine."""

import math
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer
from hydroscale._kernels.network.d8 import COLUMN_STEP, DIRECTION
from hydroscale._kernels.upscaling.block import NONE, Block, distance, is_pit, neighbour, offset
from hydroscale._kernels.upscaling.ohu.fits import added_earnings, fit_points
from hydroscale._kernels.upscaling.ohu.harm import KNOWN_HARM, KNOWN_PAIRS, least_harm, link_harm
from hydroscale._kernels.upscaling.tracing import LINK, Limits, meets_sea_first, next_feeder, next_outlet

ERROR, ERROR_PER_ROOT_AREA, FAR = 1000, 300, 100
# Some cell is wrong by the whole area that an error sends astray. This is per cell of that, to the power of 3/4.
# A higher power would pay many small errors to make a large one slightly smaller.
ASTRAY, LARGEST_AREA = 1000, 10**8
# Added by degrees as an error's area goes from one share of the block's largest to the other.
PEAK, BELOW_PEAK, ABOVE_PEAK = 8000, 0.97, 1.01
CROSSING = 8000  # in place of its harm, which depends on the link that the smaller river gets instead
SHORT, SMALL, LARGE, SPREAD = 150, 60, 80, 15
LARGE_CATCHMENT = 2.5  # cells
# Inflow from outside makes a catchment of thousands of cells, whose square would outweigh any error beside it.
LARGEST_CATCHMENT = 64.0
MOUTH, MOVED = 1000, 60


class Objective(NamedTuple):
    """What the cost depends on, beside the block."""

    limits: Limits
    is_d8: bool  # else a link may lead to any cell, and none is erroneous
    weighs_harm: bool  # which is too slow for the first sweeps over all errors
    points: Array
    fits: Array
    known_harms: Array
    peak: int  # the largest area that an error sends astray


def new_objective(
    block: Block, limits: Limits, points: Array, is_d8: bool = True, weighs_harm: bool = True
) -> Objective:
    return Objective(limits, is_d8, weighs_harm, *fit_points(block, points), np.zeros(KNOWN_PAIRS, KNOWN_HARM), 2**62)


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
def _ends_early(block: Block, outlet: int, target: int) -> bool:
    """Whether a cell becomes a pit because its river reaches the sea before any outlet."""
    return target == NONE and not is_pit(block, outlet) and meets_sea_first(block, outlet)


@helper
def sends_astray(block: Block, cell: int) -> bool:
    """Whether a cell has an error that will send its water to a wrong neighbour."""
    record = block.cells[cell]
    is_wrong = record.outlet != NONE and is_erroneous(block, cell, record.outlet, record.target)
    return is_wrong and not _ends_early(block, record.outlet, record.target)


@helper
def _error_cost(block: Block, objective: Objective, cell: int, outlet: int, goes_astray: bool) -> int:
    area = block.nodes[outlet].area
    root = math.sqrt(min(_in_cells(block, cell, area), LARGEST_AREA))
    cost = ERROR + ERROR_PER_ROOT_AREA * root
    if goes_astray and objective.weighs_harm:
        nearness = (area / objective.peak - BELOW_PEAK) / (ABOVE_PEAK - BELOW_PEAK)
        cost += ASTRAY * root * math.sqrt(root) + PEAK * min(max(nearness, 0), 1)
    return int(cost)


@helper
def _crossing_cost(block: Block, objective: Objective, cell: int, outlet: int, target: int) -> int:
    """The cost of a diagonal link if it crosses another, for then the smaller river must go elsewhere."""
    rows, columns = offset(block, cell, target)
    if rows == 0 or columns == 0:
        return 0
    left = neighbour(block, cell, integer(DIRECTION[rows + 1, 1]))
    right = neighbour(block, cell, integer(DIRECTION[1, columns + 1]))
    other = left if block.cells[left].target == right else right if block.cells[right].target == left else NONE
    if other == NONE or is_erroneous(block, other, block.cells[other].outlet, block.cells[other].target):
        return 0
    own = _error_cost(block, objective, cell, outlet, True)
    others = _error_cost(block, objective, other, block.cells[other].outlet, True)
    return min(own, others) + CROSSING * objective.weighs_harm


@helper
def fault_cost(block: Block, objective: Objective, cell: int, outlet: int, target: int) -> int:
    """The cost of a cell's error or crossing, or 0. A river that ends early does no harm."""
    if not objective.is_d8:
        # Where a D8 method would claim the mouth from a neighbour, this one loses the end of the river.
        return _error_cost(block, objective, cell, outlet, True) if _ends_early(block, outlet, target) else 0
    if not is_erroneous(block, cell, outlet, target):
        return 0 if target == NONE else _crossing_cost(block, objective, cell, outlet, target)
    goes_astray = not _ends_early(block, outlet, target)
    cost = _error_cost(block, objective, cell, outlet, goes_astray)
    cost += FAR * (target == NONE or distance(block, cell, target) > 2)
    if objective.weighs_harm and goes_astray:
        cost += least_harm(block, objective.known_harms, cell, outlet, target)
    return cost


@helper
def _link_cost(block: Block, objective: Objective, cell: int, outlet: int, target: int, steps: int) -> int:
    """The cost of the reach from an outlet to the next. A pit earns a reward instead."""
    if is_pit(block, outlet):
        return -int(MOUTH * min(_in_cells(block, cell, block.nodes[outlet].area), 1))
    return SHORT * (steps <= objective.limits.min_steps) + fault_cost(block, objective, cell, outlet, target)


@helper
def _catchment_cost(block: Block, cell: int, area: int, limits: Limits) -> int:
    """The cost of a unit catchment, which rises as its area departs from that of a cell."""
    cells = min(_in_cells(block, cell, area), LARGEST_CATCHMENT)
    return SMALL * (cells < limits.min_area) + LARGE * (cells > LARGE_CATCHMENT) + int(SPREAD * (cells - 1) ** 2)


@helper
def find_errors_around(block: Block, objective: Objective, cell: int) -> int:
    """Note the harm of the errors beside a cell that has no outlet, and return their directions as bits."""
    directions = 0
    for direction in range(8 * (objective.weighs_harm and objective.is_d8)):
        other = neighbour(block, cell, direction)
        record = block.cells[other]
        # On a globe of one or two columns, several directions lead to one cell.
        is_repeated = 0 < block.period < 3 and not 0 <= COLUMN_STEP[direction] < block.period
        if not is_repeated and sends_astray(block, other):
            record.harm = least_harm(block, objective.known_harms, other, record.outlet, record.target)
            directions |= 1 << direction
    return directions


@helper
def _change_of_feeders(block: Block, objective: Objective, cell: int, node: int, below: int, steps: int) -> int:
    """What it adds that the outlets next upstream of a node lead to its cell, and no longer to the one below."""
    change, first = 0, next_feeder(block, node, node)
    feeder = first
    while feeder != NONE:
        donor, whole_way = block.nodes[feeder].owner, next_outlet(block, feeder)[1]
        change -= _link_cost(block, objective, donor, feeder, below, whole_way)
        change += _link_cost(block, objective, donor, feeder, cell, whole_way - steps)
        block.cells[donor].target = cell  # one at a time, since the link of one may have crossed that of the next
        feeder = next_feeder(block, node, feeder)
    feeder = first
    while feeder != NONE:
        block.cells[block.nodes[feeder].owner].target, feeder = below, next_feeder(block, node, feeder)
    return change


@helper
def added_cost(block: Block, objective: Objective, cell: int, node: int, errors_around: int) -> int:
    """What it adds to the total to give a node to a cell that has no outlet."""
    record, limits = block.cells[cell], objective.limits
    below, steps = next_outlet(block, node)
    cost = _link_cost(block, objective, cell, node, below, steps) + MOVED * (node != record.exit)
    for direction in range(8 * (errors_around > 0)):
        if errors_around >> direction & 1:
            other = block.cells[neighbour(block, cell, direction)]
            cost += min(link_harm(block, objective.known_harms, other.outlet, other.target, cell, node) - other.harm, 0)
    record.outlet, record.target = node, below
    cost += _change_of_feeders(block, objective, cell, node, below, steps)
    record.outlet = record.target = NONE
    catchment = block.nodes[node].catchment
    if below != NONE:
        shared = block.nodes[block.cells[below].outlet].catchment
        cost += _catchment_cost(block, below, shared - catchment, limits)
        cost -= _catchment_cost(block, below, shared, limits)
    cost += _catchment_cost(block, cell, catchment, limits)
    return cost - added_earnings(block, objective.points, objective.fits, cell, node)
