"""Simulated annealing that spends its time only around the cells that are in trouble."""

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, neighbour
from hydroscale._kernels.upscaling.ohu.moves import choose_outlet
from hydroscale._kernels.upscaling.ohu.objective import LARGE_CATCHMENT, Objective, fault_cost
from hydroscale._kernels.upscaling.tracing import CORE, OUTLET, Limits, next_outlet, sound_link


def origin_of(corner: tuple[int, int], round_: int) -> int:
    """Key the noise of a round by the block's first row and column on the lattice."""
    return (corner[0] + round_ * 1009) * 1_000_003 + corner[1]


@helper
def key_of(block: Block, origin: int, cell: int, sweep: int) -> int:
    """Key the noise of a move by the cell's place on the lattice, so that it does not depend on the extent."""
    return ((origin + block.cells[cell].row * 1_000_003 + block.cells[cell].column) * 65_537 + sweep) * 4099


@helper
def _has_fault(block: Block, objective: Objective, cell: int) -> bool:
    record = block.cells[cell]
    return record.outlet != NONE and fault_cost(block, objective, cell, record.outlet, record.target) > 0


@helper
def _schedule_around(block: Block, cell: int, due: Array, sweep: int) -> None:
    """Make a cell and its neighbours due for a visit in a sweep, if their outlets may move."""
    for direction in range(9):  # the ninth is the cell itself
        other = neighbour(block, cell, direction)
        if block.cells[other].freedom >= OUTLET:
            due[other] = sweep


@kernel
def anneal(block: Block, objective: Objective, temperatures: Array, origin: int, due: Array) -> None:
    """Visit the errors and their neighbours, and follow them as they move. `due` gets the last sweep of each cell."""
    for cell in range(block.cells.size):
        if block.cells[cell].freedom == CORE and _has_fault(block, objective, cell):
            _schedule_around(block, cell, due, integer(1))
    for sweep in range(1, temperatures.size + 1):
        for cell in range(block.cells.size):
            if due[cell] < sweep:
                continue
            old = block.cells[cell].outlet
            choose_outlet(block, objective, cell, temperatures[sweep - 1], key_of(block, origin, cell, sweep))
            for direction in range(0 if block.cells[cell].outlet != old else 8, 9):
                other = neighbour(block, cell, direction)
                if _has_fault(block, objective, other):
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
            below = block.cells[cell].target
            due[cell] = 1
            if below != NONE and block.cells[below].freedom >= OUTLET:
                due[below] = 1


@kernel
def schedule_fitting(block: Block, objective: Objective, due: Array) -> None:
    """Schedule a visit to the cells whose nodes would earn a point more."""
    for fit in objective.fits:
        cell = block.nodes[fit.node].cell
        if fit.worth > objective.points[fit.point].earned and block.cells[cell].freedom >= OUTLET:
            due[cell] = 1


@kernel
def descend(block: Block, objective: Objective, due: Array) -> None:
    """Give the cells that are due their best outlets, and the neighbours of those that move, until none does."""
    has_moved = True
    while has_moved:
        has_moved = False
        for cell in range(block.cells.size):
            if due[cell]:
                due[cell] = 0
                if choose_outlet(block, objective, cell, integer(0), integer(0)):
                    _schedule_around(block, cell, due, integer(1))
                    has_moved = True


@kernel
def list_sound_links(block: Block, links: Array) -> None:
    """Fill `links` with the link that would make each cell free of error, or NONE if there is none."""
    for cell in range(block.cells.size):
        outlet = block.cells[cell].outlet
        links[cell] = NONE if outlet == NONE else sound_link(block, cell, outlet)
