"""Which nodes fit each point, and what the point earns with the outlets as they are."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import MOUTH_REACH, NONE, Block, distance, find_node, is_pit
from hydroscale._kernels.upscaling.stakes import FAIR, LOOSE, WORTH, share_earned

# `worth` is what it earns at best, and `earned` now. Its fits are `first` up to `stop`, with its own pixel's first.
BLOCK_POINT = np.dtype(
    [*((name, "i8") for name in ("pixel", "cell", "worth", "earned", "first", "stop")), ("is_lake", "?")], align=True
)
# What a point earns if a node is an outlet. `other` is the node's next fit.
FIT = np.dtype([(name, "i8") for name in ("point", "node", "worth", "other")])
FURTHEST = 1 + MOUTH_REACH  # cells from a point: where a neighbour's outlet can lie
IF_NOT_KEPT = 0.3  # the share of its worth that a point stakes while no outlet fits it, since one yet may


@helper
def _largest_donor(block: Block, node: int) -> int:
    best = donor = integer(block.nodes[node].donor)
    while donor != NONE:
        best = donor if block.nodes[donor].area > block.nodes[best].area else best
        donor = block.nodes[donor].sibling
    return best


def fit_points(block: Block, given: Array) -> tuple[Array, Array]:
    """Make the records of the points that steer a block, and list their fits."""
    points = np.zeros(given.size, BLOCK_POINT)
    points["pixel"], points["cell"] = given["place"], given["row"] * block.width + given["column"]
    points["worth"], points["is_lake"] = WORTH * given["weight"], given["is_lake"]
    fits = np.empty(_list_fits(block, points, np.empty(0, FIT)), FIT)
    _list_fits(block, points, fits)
    return points, fits


@kernel
def _list_fits(block: Block, points: Array, fits: Array) -> int:
    """Follow the river from each point down and up, and return the number of fits. They are listed if there is room."""
    nodes, count = block.nodes, 0
    for index in range(points.size):
        point = points[index]
        own, point.first = find_node(block, point.cell, point.pixel), count
        for goes_up in range(2 * (own != NONE)):
            # Below a lake its cell would take in other rivers.
            limit = FAIR if point.is_lake and not goes_up else LOOSE
            node = _largest_donor(block, own) if goes_up else own
            while node != NONE:
                away = distance(block, point.cell, nodes[node].cell)
                mismatch = abs(nodes[node].area - nodes[own].area) / nodes[own].area
                if away > FURTHEST or mismatch >= limit:
                    break
                if away <= 1 or is_pit(block, node):
                    if fits.size:
                        fit = fits[count]
                        fit.point, fit.node, fit.worth = index, node, int(point.worth * share_earned(mismatch))
                        fit.other, nodes[node].fit = nodes[node].fit, count
                    count += 1
                node = _largest_donor(block, node) if goes_up else nodes[node].next
        point.stop = count
    return count


@helper
def _best_fit(block: Block, point: np.record, fits: Array) -> int:
    """The best of a point's fits that is the outlet of one of the nine cells around it, or NONE."""
    best = NONE
    for index in range(point.first, point.stop):
        owner = block.nodes[fits[index].node].owner
        if owner != NONE and (best == NONE or fits[index].worth > fits[best].worth):
            best = index if distance(block, point.cell, owner) <= 1 else best
    return best


@helper
def update_earnings(block: Block, points: Array, fits: Array, node: int) -> None:
    """Bring the points that a node fits up to date, after it has become or ceased to be an outlet."""
    index = integer(block.nodes[node].fit)
    while index != NONE:
        point = points[fits[index].point]
        if fits[index].worth >= point.earned:
            best = _best_fit(block, point, fits)
            point.earned = 0 if best == NONE else fits[best].worth
        index = fits[index].other


@helper
def added_earnings(block: Block, points: Array, fits: Array, cell: int, node: int) -> int:
    """What more the points would earn if a node were a cell's outlet."""
    added, index = 0, integer(block.nodes[node].fit)
    while index != NONE:
        fit = fits[index]
        point = points[fit.point]
        if fit.worth > point.earned and distance(block, point.cell, cell) <= 1:
            added += fit.worth - point.earned
        index = fit.other
    return added


@kernel
def place_stakes(block: Block, points: Array, fits: Array) -> None:
    """Put what each point earns on the outlet that it earns it from, where an error would take it away."""
    for fit in fits:
        block.nodes[fit.node].stake, block.nodes[fit.node].holds_lake = 0, False
    for point in points:
        if point.stop > point.first:
            best = _best_fit(block, point, fits)
            point.earned = 0 if best == NONE else fits[best].worth
            node = block.nodes[fits[point.first if best == NONE else best].node]
            node.stake += max(point.earned, IF_NOT_KEPT * point.worth)
            node.holds_lake |= point.is_lake
