"""Flow accumulation within one padded tile, after Barnes (2017), doi:10.1016/j.envsoft.2017.02.022."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import MOUTH, NODATA, OUTSIDE, offsets

# States of `waiting`. A pixel with donors starts at READY plus their number.
SOURCE, READY, NEVER = 0, 1, 255
STRIP_ROWS = 8  # few enough that the pixels in the queue stay in the cache
NO_DONOR = 8


@kernel
def count_donors(codes: Array, waiting: Array) -> None:
    """Fill `waiting` with each pixel's first state, which tells how many donors it has."""
    height, width = codes.shape
    waiting[0], waiting[-1], waiting[:, 0], waiting[:, -1] = NEVER, NEVER, NEVER, NEVER
    for row in range(1, height - 1):
        above, here, below, result = codes[row - 1], codes[row], codes[row + 1], waiting[row]
        for left in range(width - 2):
            middle, right = left + 1, left + 2
            donors = (here[left] == 0) + (above[left] == 1) + (above[middle] == 2) + (above[right] == 3)
            donors += (here[right] == 4) + (below[right] == 5) + (below[middle] == 6) + (below[left] == 7)
            result[middle] = donors
        # Apart, since comparing the sum above would make its vectors eight times as wide.
        for middle in range(1, width - 1):
            result[middle] = NEVER if here[middle] >= NODATA else result[middle] + (result[middle] > 0)


@kernel
def order_upstream_first(codes: Array, waiting: Array, order: Array) -> int:
    """List each land pixel after its donors, and return their number. Pixels on loops stay waiting.

    A pixel is always written to the queue and kept only if it is ready: rivers defeat branch prediction.
    """
    count_donors(codes, waiting)
    flat, state, offset = codes.ravel(), waiting.ravel(), offsets(codes.shape[1])
    strip = STRIP_ROWS * codes.shape[1]
    head = tail = np.uint64(0)
    for start in range(0, flat.size, strip):
        for pixel in range(start, min(start + strip, flat.size)):
            order[tail] = pixel
            tail += np.uint64(state[np.uint64(pixel)] == SOURCE)
        while head < tail:
            donor = order[head]
            head += np.uint64(1)
            if flat[donor] < MOUTH:
                receiver = np.uint64(donor + offset[flat[donor]])
                state[receiver] -= 1
                order[tail] = receiver
                tail += np.uint64(state[receiver] == READY)
    return integer(tail)


def land_in_order(codes: Array) -> Array:
    """List the land pixels of a tile, each after its donors. The tile must have no loop."""
    order = np.empty(codes.size, np.uint32)
    return order[: order_upstream_first(codes, np.empty_like(codes), order)]


@kernel
def accumulate(codes: Array, order: Array, totals: Array) -> None:
    """Add to each pixel's value those of all pixels upstream."""
    flat, total, offset = codes.ravel(), totals.ravel(), offsets(codes.shape[1])
    for donor in order:
        if flat[donor] < MOUTH:
            total[np.uint64(donor + offset[flat[donor]])] += total[donor]


@kernel
def spread_upstream(codes: Array, order: Array, labels: Array) -> None:
    """Give each pixel with a negative label that of the pixel it drains to."""
    flat, label, offset = codes.ravel(), labels.ravel(), offsets(codes.shape[1])
    for pixel in order[::-1]:
        if label[pixel] < 0:
            label[pixel] = label[pixel + offset[flat[pixel]]]


@kernel
def count_labels(labels: Array, count: int) -> Array:
    """Count the pixels that bear each label from 0 up."""
    counts = np.zeros(count + 1, np.int64)
    for label in labels.ravel():
        counts[label + 1] += 1
    return counts[1:]


@kernel
def sum_labels(labels: Array, count: int, by_row: Array) -> Array:
    """Sum the value of each pixel's row by its label, which is below `count`."""
    sums = np.zeros(count, np.int64)
    for row in range(labels.shape[0]):
        for label in labels[row]:
            sums[label] += by_row[row]
    return sums


@kernel
def find_departures(codes: Array, starts: Array, known: Array) -> Array:
    """The last pixel in the tile on the path from each start, or -1 if the path ends in it.

    `known` holds zeros, and remembers the answer for each pixel so that none is passed twice.
    """
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    for start in starts:
        pixel = start
        while known[pixel] == 0 and flat[pixel] < MOUTH and flat[pixel + offset[flat[pixel]]] != OUTSIDE:
            pixel += offset[flat[pixel]]
        if known[pixel] == 0:
            known[pixel] = pixel if flat[pixel] < MOUTH else -1
        answer, pixel = known[pixel], start
        while known[pixel] == 0:
            known[pixel] = answer
            pixel += offset[flat[pixel]]
    return known[starts]


@helper
def _larger(best: tuple[int, int], code: int, area: int, toward: int) -> tuple[int, int]:
    """Keep the area and direction of the largest donor so far, or take a neighbour that is a larger one."""
    offered = area if code == (toward + 4) % 8 else 0
    return max(offered, best[0]), toward if offered > best[0] else best[1]


@kernel
def mark_main_stems(codes: Array, areas: Array, stems: Array) -> None:
    """Fill the unpadded `stems` with each pixel's code, and in the high four bits the way to its largest donor.

    Of donors with the same area the first counts, row by row from the north-west.
    """
    for row in range(stems.shape[0]):
        above, here, below, result = codes[row], codes[row + 1], codes[row + 2], stems[row]
        area_above, area_here, area_below = areas[row], areas[row + 1], areas[row + 2]
        for left in range(stems.shape[1]):
            middle, right = left + 1, left + 2
            best = _larger((0, NO_DONOR), above[left], area_above[left], 5)
            best = _larger(best, above[middle], area_above[middle], 6)
            best = _larger(best, above[right], area_above[right], 7)
            best = _larger(best, here[left], area_here[left], 4)
            best = _larger(best, here[right], area_here[right], 0)
            best = _larger(best, below[left], area_below[left], 3)
            best = _larger(best, below[middle], area_below[middle], 2)
            best = _larger(best, below[right], area_below[right], 1)
            result[left] = here[middle] + 16 * best[1]
