"""D-infinity directions, and the drop to the streams along them (Zheng et al. 2018, equations 1 and 2).

Angles run anticlockwise from east. `bearings` holds, for each row, those of the eight neighbours and a whole turn.
"""

import math

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import MOUTH, offsets

# The base of a pixel is its height less its HAND. It is NaN where no flow reaches a stream.
UNKNOWN, BLOCKED = np.inf, -np.inf
# An angle this close to a neighbour's sends nothing to the next. Files round angles, and differ on the Earth's shape.
SNAP = 1e-5


@helper
def _facet(
    best: tuple[float, int, float], centre: float, side: float, corner: float, out: float, across: float, facet: int
) -> tuple[float, int, float]:
    """The steeper of two ways down: its squared slope, its facet, and the tangent of its turn towards the corner.

    `out` and `across` are the inverse lengths from the centre to the side, and from there to the corner.
    """
    fall, cross_fall = (centre - side) * out, (side - corner) * across
    squared = fall * fall + cross_fall * cross_fall
    is_steeper = (cross_fall > 0) & (cross_fall * across < fall * out) & (squared > best[0])
    return (squared, facet, cross_fall / fall) if is_steeper else best


@kernel
def aim_along_codes(heights: Array, codes: Array, step_lengths: Array, bearings: Array) -> tuple[Array, Array]:
    """The angle and slope of each pixel's D8 step. Only the heights are padded, and lengths are in metres."""
    angles, slopes = np.empty(codes.shape, np.float32), np.empty(codes.shape, np.float32)
    height, offset = heights.ravel(), offsets(heights.shape[1])
    for row in range(codes.shape[0]):
        for column in range(codes.shape[1]):
            code, pixel = integer(codes[row, column]), (row + 1) * heights.shape[1] + column + 1
            drop = float(height[pixel]) - height[pixel + offset[code]]
            angles[row, column] = bearings[row, -code & 7] if code < MOUTH else np.nan
            slopes[row, column] = drop / step_lengths[row, code & 7]
    return angles, slopes


@kernel
def aim_down_facets(heights: Array, step_lengths: Array, bearings: Array, angles: Array, slopes: Array) -> None:
    """Turn each pixel that has an angle to the steepest way down its eight facets, unless it lies on a flat."""
    for row in range(angles.shape[0]):
        above, here, below = heights[row], heights[row + 1], heights[row + 2]
        east, diagonal, north = 1 / step_lengths[row, 0], 1 / step_lengths[row, 1], 1 / step_lengths[row, 2]
        inverses = east, diagonal, north, diagonal, east, diagonal, north, diagonal
        for left in range(angles.shape[1]):
            if np.isnan(angles[row, left]):
                continue
            middle, right = left + 1, left + 2
            upper = here[right], above[right], above[middle], above[left]
            around = (*upper, here[left], below[left], below[middle], below[right])
            centre, best = float(here[middle]), (0.0, 0, 0.0)
            for neighbour in range(8):
                slope = (centre - around[neighbour]) * inverses[neighbour]
                best = (slope * slope, neighbour, 0.0) if slope * abs(slope) > best[0] else best
            for side in range(0, 8, 2):
                out, across, height = inverses[side], inverses[side ^ 2], float(around[side])
                best = _facet(best, centre, height, float(around[side + 1]), out, across, side)
                best = _facet(best, centre, height, float(around[(side - 1) & 7]), out, across, (side - 1) & 7)
            squared, facet, tangent = best
            if squared > 0:
                turn = math.atan(tangent)
                angles[row, left] = (
                    bearings[row, facet + 1] - turn if facet & (turn > 0) else bearings[row, facet] + turn
                )
                slopes[row, left] = math.sqrt(squared)


@helper
def _split(angle: float, bearings: Array, row: int) -> tuple[int, int, float]:
    """The codes of the two neighbours that share the flow, which may be the same, and the share of the second."""
    facet = 0
    for neighbour in range(1, 8):
        facet += angle >= bearings[row, neighbour]
    past, short = angle - bearings[row, facet], bearings[row, facet + 1] - angle
    return -(facet + (short < SNAP)) & 7, -(facet + (past >= SNAP)) & 7, past / (past + short)


@kernel
def find_bases(angles: Array, bearings: Array, bases: Array) -> None:
    """Give each unknown pixel the mean base of those it drains to, if they can be known without the array's edge."""
    angle, base, width = angles.ravel(), bases.ravel(), bases.shape[1]
    offset, stack = offsets(width), np.empty(base.size, np.int32)
    for row in range(bases.shape[0]):
        for column in range(0, width, width - 1 if 0 < row < bases.shape[0] - 1 else 1):
            bases[row, column] = BLOCKED if bases[row, column] == UNKNOWN else bases[row, column]
    for start in range(base.size):
        if base[start] != UNKNOWN:
            continue
        stack[0], depth = start, 1
        while depth:
            pixel = integer(stack[depth - 1])
            base[pixel] = BLOCKED  # so that a loop in given angles ends
            first, second, share = _split(float(angle[pixel]), bearings, pixel // width)
            first, second = pixel + offset[first], pixel + offset[second]
            one, other = float(base[first]), float(base[second])
            if one == UNKNOWN or other == UNKNOWN:
                stack[depth], depth = first if one == UNKNOWN else second, depth + 1
                continue
            depth -= 1
            if one != BLOCKED and other != BLOCKED:
                base[pixel] = other if np.isnan(one) else one if np.isnan(other) else one + share * (other - one)
    for pixel in range(base.size):
        base[pixel] = UNKNOWN if base[pixel] == BLOCKED else base[pixel]
