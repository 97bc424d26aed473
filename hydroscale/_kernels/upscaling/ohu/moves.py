"""One move of the search: a cell gives up its outlet and draws another."""

import numpy as np

from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit
from hydroscale._kernels.upscaling.exit_graph import INNER
from hydroscale._kernels.upscaling.ohu.fits import update_earnings
from hydroscale._kernels.upscaling.ohu.objective import Objective, added_cost, find_errors_around
from hydroscale._kernels.upscaling.tracing import may_claim, next_feeder, next_outlet

DRAWS = 1024
# Quantiles of the Gumbel distribution in thousandths. Taking such noise from each cost and choosing the lowest
# draws from the Boltzmann distribution.
NOISE = np.rint(-1000 * np.log(-np.log((np.arange(DRAWS) + 0.5) / DRAWS))).astype(np.int64)
MOUTH_SEARCH = 4  # exits followed downstream in search of a mouth


@helper
def draw(key: int) -> int:
    """Draw a number under DRAWS that depends only on the key, with the finaliser of SplitMix64."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits >> np.uint64(54)))


@helper
def _add_downstream(block: Block, node: int, area: int) -> None:
    """Change the catchments below a node, as far as the next outlet."""
    while block.nodes[node].next != NONE:
        node = block.nodes[node].next
        block.nodes[node].catchment += area
        if block.nodes[node].owner != NONE:
            break


@kernel
def follow_outlets(block: Block) -> None:
    """Give each node the area that drains to it without passing an outlet, and each cell its target."""
    for node in range(block.nodes.size):
        block.nodes[node].catchment = block.nodes[node].area
    for record in block.cells:
        record.target = NONE
    for node in range(block.nodes.size):
        if block.nodes[node].owner != NONE:
            _add_downstream(block, node, -block.nodes[node].area)
            block.cells[block.nodes[node].owner].target = next_outlet(block, node)[0]


@helper
def _lead_feeders(block: Block, node: int, target: int) -> None:
    feeder = next_feeder(block, node, node)
    while feeder != NONE:
        block.cells[block.nodes[feeder].owner].target, feeder = target, next_feeder(block, node, feeder)


@helper
def lift_outlet(block: Block, objective: Objective, cell: int) -> None:
    record = block.cells[cell]
    node = record.outlet
    _lead_feeders(block, node, record.target)
    block.nodes[node].owner = record.outlet = record.target = NONE
    _add_downstream(block, node, block.nodes[node].catchment)
    update_earnings(block, objective.points, objective.fits, node)


@helper
def put_outlet(block: Block, objective: Objective, cell: int, node: int) -> None:
    record = block.cells[cell]
    record.outlet, record.target, block.nodes[node].owner = node, next_outlet(block, node)[0], cell
    _lead_feeders(block, node, cell)
    _add_downstream(block, node, -block.nodes[node].catchment)
    update_earnings(block, objective.points, objective.fits, node)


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
def _candidate(block: Block, objective: Objective, cell: int, option: int) -> int:
    """One of a cell's nodes for an even option, and the mouth below that for an odd one, or NONE."""
    node = block.cells[cell].first + option // 2
    if option % 2:
        return _mouth_below(block, cell, node) if objective.is_d8 else NONE
    record = block.nodes[node]
    # With free links, an outlet leaves the place that the method gave it only for a point.
    is_fit = record.fit != NONE or node == block.cells[cell].exit or (objective.is_d8 and record.kind != INNER)
    return node if is_fit and record.owner == NONE else NONE


@helper
def choose_outlet(block: Block, objective: Objective, cell: int, temperature: int, key: int) -> int:
    """Draw a cell's outlet anew from all its candidates, given the others. Returns what that added to the cost."""
    record = block.cells[cell]
    old = best = record.outlet
    lift_outlet(block, objective, cell)
    errors_around = find_errors_around(block, objective, cell)
    before = after = added_cost(block, objective, cell, old, errors_around)
    lowest = 1000 * before - temperature * NOISE[draw(key)]
    for option in range(2 * (record.stop - record.first)):
        node = _candidate(block, objective, cell, option)
        if node not in (NONE, old):
            cost = added_cost(block, objective, cell, node, errors_around)
            drawn = 1000 * cost - temperature * NOISE[draw(key + option + 1)]
            if drawn < lowest:
                best, after, lowest = node, cost, drawn
    put_outlet(block, objective, cell, best)
    return after - before
