"""The passes over a whole tile that `derive` makes for its layers. Paths stop at trunks, which are solved elsewhere.

Each loop serves several layers, since waiting for the next pixel takes longer than the work on it.
"""

from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.forest import pass_on_order


class Sums(NamedTuple):
    """What drains to each pixel without passing a trunk."""

    areas: Array
    counts: Array
    orders: Array
    donor_orders: Array


@kernel
def sum_branches(receivers: Array, order: Array, sums: Sums) -> None:
    """Accumulate area, count and Strahler order down each branch, as far as its trunk."""
    areas, counts, orders, donor_orders = sums
    for pixel in order:
        receiver = receivers[pixel]
        if receiver != pixel:
            areas[receiver] += areas[pixel]
            counts[receiver] += counts[pixel]
            pass_on_order(orders, donor_orders, pixel, receiver)


@kernel
def spread_trunks(
    receivers: Array, order: Array, is_stream: Array, basins: Array, heights: Array, bases: Array
) -> None:
    """Give each branch the basin of its trunk, heights that do not lie below it, and those of the nearest streams."""
    for pixel in order[::-1]:
        receiver = receivers[pixel]
        if receiver != pixel:
            basins[pixel], heights[pixel] = basins[receiver], max(heights[pixel], heights[receiver])
            bases[pixel] = heights[pixel] if is_stream[pixel] else bases[receiver]


@kernel
def find_trunks(receivers: Array, starts: Array) -> Array:
    """The pixel of a trunk that each start drains to."""
    joints = np.empty(starts.size, np.int64)
    for index in range(starts.size):
        pixel = np.uint32(starts[index])
        while receivers[pixel] != pixel:
            pixel = receivers[pixel]
        joints[index] = pixel
    return joints
