"""The sums behind equations 3 to 6 of Zheng et al. (2018), for all reaches and stages in one pass.

Each pixel counts once, at the first stage that wets it. The sums are whole numbers, so that no order can change them.
"""

import math
from typing import NamedTuple

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel

# Areas are in the unit given, and the volume in that times metres. Friction is bed area times n to the power 1.5.
CELLS, SURFACE, BED, VOLUME, FRICTION = range(5)
FRICTION_SCALE = 1000
CHANNEL = 0  # the first zone. The second, if there is one, is the floodplain


class Pixels(NamedTuple):
    """The layers of a tile that say how its pixels flood."""

    hand: Array
    slopes: Array
    reaches: Array  # from 1, or 0 for none
    areas: Array  # by row
    frictions: Array  # n to the power 1.5, or an empty array


@kernel
def sum_wet_pixels(pixels: Pixels, stages: Array, slots: Array, bankfull: Array, sums: Array) -> None:
    """Add each pixel to the sums of its reach, at the first stage that wets it.

    `sums` has the axes slot, stage, zone and quantity. `slots` and `bankfull` have an entry for each reach. Reaches
    with a negative slot are left out.
    """
    for row in range(pixels.hand.shape[0]):
        area = pixels.areas[row]
        for column in range(pixels.hand.shape[1]):
            reach, hand = pixels.reaches[row, column], float(pixels.hand[row, column])
            if slots[reach] < 0 or not (hand < stages[-1] or hand <= 0):
                continue
            first = _first_above(stages, hand) if hand > 0 else 0
            own = sums[slots[reach], first, integer(hand >= bankfull[reach])]
            bed = area * math.sqrt(1 + float(pixels.slopes[row, column]) ** 2)
            own[CELLS] += 1
            own[SURFACE] += area
            own[BED] += round(bed)
            own[VOLUME] += round(area * (stages[first] - hand))
            if pixels.frictions.size:
                own[FRICTION] += round(bed * pixels.frictions[row, column] * FRICTION_SCALE)


@helper
def _first_above(stages: Array, hand: float) -> int:
    """Find the first of the rising stages that is higher than a HAND."""
    low, high = 0, stages.size
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if stages[middle] > hand else (middle + 1, high)
    return low
