"""Anneal a patch of cells around each costly error and each point that is not kept, and keep what is better.

The sweeps over all errors are too cold to move a large river, since each step on the way is a large error itself.
A repair starts as hot as its trouble is dear.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, neighbour
from hydroscale._kernels.upscaling.ohu.fits import place_stakes
from hydroscale._kernels.upscaling.ohu.moves import DRAWS, choose_outlet, draw, lift_outlet, put_outlet
from hydroscale._kernels.upscaling.ohu.objective import Objective, fault_cost, sends_astray
from hydroscale._kernels.upscaling.ohu.search import descend, key_of, origin_of, schedule_fitting
from hydroscale._kernels.upscaling.tracing import LINK, OUTLET

# At an effort of 1: the most repairs of one trouble, those of a block's faults and again of its points, and the least
# trouble for which there is one.
ROUNDS, REPAIRS, LEAST_TROUBLE = 40, 200, 1000
WORST_COUNTS = 3  # a block's dearest fault counts this many times, when the repairs are shared out
# In a block with more points than this, repairs take longer and gain less, so there are fewer.
CROWDED, FEWEST_REPAIRS = 500, 30
NARROWEST, WIDEST = 3, 6  # the edge of a patch, in cells
LEAST_HEAT, MOST_HEAT = 0.25, 1.25  # the first temperature, over the cost of the trouble
COOLING, COLDEST = 0.65, 120


def repair_troubles(
    block: Block, objective: Objective, is_settled: Array, effort: float, corner: tuple[int, int]
) -> None:
    """Give the points the outlets that are worth it at once, and then try repairs, more often where trouble is dearer.

    Only the faults of the cells that `is_settled` marks count as troubles.
    """
    points, due = objective.points, np.zeros(block.cells.size, np.int32)
    place_stakes(block, points, objective.fits)
    schedule_fitting(block, objective, due)
    descend(block, objective, due)
    is_open = (block.cells["freedom"] >= LINK) & (block.cells["outlet"] != NONE) & is_settled
    is_suspect = is_open.copy()  # of having a fault
    movable = np.flatnonzero((block.cells["freedom"][points["cell"]] >= LINK) & (points["stop"] > points["first"]))
    rounds, prices = round(effort * ROUNDS), list[float]()
    repairs = max(REPAIRS * CROWDED / max(points.size, CROWDED), FEWEST_REPAIRS)
    for round_ in range(1, rounds + 1):
        place_stakes(block, points, objective.fits)
        objective.known_harms["pair"] = 0
        suspects = np.flatnonzero(is_suspect & is_open)
        objective = objective._replace(peak=_largest_astray(block, suspects))
        faults, losses = _measure_faults(block, objective, suspects), (points["worth"] - points["earned"])[movable]
        is_suspect[suspects] = faults > 0
        claims = faults * np.where(faults == faults.max(initial=0), WORST_COUNTS, 1)
        prices = prices or [_price_of_repair(own, effort, repairs) for own in (claims, losses)]
        has_fault, has_loss = claims >= round_ * prices[0], losses >= round_ * prices[1]
        centres = np.append(suspects[has_fault], points["cell"][movable[has_loss]])
        troubles = np.append(faults[has_fault], losses[has_loss])
        if not centres.size:
            break
        order = np.argsort(-troubles, kind="stable")
        _repair(block, objective, centres[order], troubles[order], origin_of(corner, round_), is_suspect)
    place_stakes(block, points, objective.fits)


def _price_of_repair(troubles: Array, effort: float, repairs: float) -> float:
    """The trouble for which there is one repair, such that a number of them go round."""
    troubles, price = troubles[troubles > 0], LEAST_TROUBLE / effort
    while np.minimum(troubles // price, effort * ROUNDS).sum() > effort * repairs:
        price *= 1.2
    return price


@kernel
def _largest_astray(block: Block, cells: Array) -> int:
    """The largest area that one of some cells sends to a wrong neighbour, or 1."""
    largest = 1
    for cell in cells:
        if sends_astray(block, cell):
            largest = max(largest, block.nodes[block.cells[cell].outlet].area)
    return largest


@kernel
def _measure_faults(block: Block, objective: Objective, cells: Array) -> Array:
    faults = np.empty(cells.size, np.int64)
    for index in range(cells.size):
        record = block.cells[cells[index]]
        faults[index] = fault_cost(block, objective, cells[index], record.outlet, record.target)
    return faults


@helper
def _list_patch(block: Block, centre: int, key: int, patch: Array) -> int:
    """List the cells whose outlets may move in a random square around a cell, and return their number."""
    edge, count = NARROWEST + draw(key) % (WIDEST - NARROWEST + 1), 0
    top = block.cells[centre].row - 1 - draw(key + 1) % (edge - 2)
    left = block.cells[centre].column - 1 - draw(key + 2) % (edge - 2)
    for row in range(max(top, 0), min(top + edge, block.cells.size // block.width)):
        for column in range(left, left + (min(edge, block.period) if block.period else edge)):
            inside = column % block.period if block.period else column
            if 0 <= inside < block.width and block.cells[row * block.width + inside].freedom >= OUTLET:
                patch[count] = row * block.width + inside
                count += 1
    return count


@helper
def _anneal_patch(block: Block, objective: Objective, patch: Array, temperature: int, origin: int) -> int:
    """Cool a patch until no outlet moves, and return what that added to the cost."""
    change, sweep, has_moved = 0, 0, True
    while has_moved:
        temperature = temperature if temperature > COLDEST else 0
        has_moved, sweep = temperature > 0, sweep + 1
        for cell in patch:
            added = choose_outlet(block, objective, cell, temperature, key_of(block, origin, cell, sweep))
            change, has_moved = change + added, has_moved or added != 0
        temperature = int(temperature * COOLING)
    return change


@kernel
def _repair(
    block: Block, objective: Objective, centres: Array, troubles: Array, origin: int, is_suspect: Array
) -> None:
    """Anneal a patch around each of some cells, and put its outlets back if it ends dearer than it began.

    `is_suspect` gets a mark wherever that may have left a new fault.
    """
    cells, outlets = np.empty(WIDEST**2, np.int64), np.empty(WIDEST**2, np.int64)
    for turn in range(centres.size):
        key = key_of(block, origin, centres[turn], integer(0)) + troubles[turn]
        patch = cells[: _list_patch(block, centres[turn], key, cells)]
        for index in range(patch.size):
            outlets[index] = block.cells[patch[index]].outlet
            for direction in range(9):
                is_suspect[neighbour(block, patch[index], direction)] = True
        hottest = int(troubles[turn] * (LEAST_HEAT + (MOST_HEAT - LEAST_HEAT) * draw(key + 3) / DRAWS))
        # Patches overlap, and each needs noise of its own.
        if _anneal_patch(block, objective, patch, hottest, origin + draw(key + 4) * 7919) > 0:
            for cell in patch:
                lift_outlet(block, objective, cell)
            for index in range(patch.size):
                put_outlet(block, objective, patch[index], outlets[index])
