"""River width on centre lines, from the share of each pixel that is permanent water.

As in Yamazaki et al. (2019, section 2.3), the centre line is the flow path, and shares below one count. Here the
width is the shortest chord from bank to bank through the middle of the channel, and a pixel is on the centre line
if no larger river passes through its cross-section.
"""

import math
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import MOUTH, offsets
from hydroscale._kernels.terrain.shores import PER_PIXEL

REACH = 100  # pixels from the middle of a channel within which its banks are looked for
MARGIN = 2 * REACH + 4
FAR = REACH * PER_PIXEL
STRIDE = 0.5  # of the shorter side of a pixel
BANK_SHARE = 0.05  # a chord ends where less than this is water
OWN_STEPS = 3  # pixels downstream that a cross-section may graze
OTHER_WATER = -1
# Written out from square roots, which every machine rounds alike. Sines would not be.
_RISES = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.52, 0.66, 0.82, 1])
_OCTANT = np.stack([_RISES, np.ones(_RISES.size)], axis=1) / np.sqrt(1 + _RISES * _RISES)[:, None]
_QUADRANT = np.concatenate([_OCTANT[:-1], _OCTANT[:0:-1, ::-1]])
BEARINGS = np.concatenate([_QUADRANT, _QUADRANT[:, ::-1] * [1, -1]])  # south and east, over half a turn


class Waters(NamedTuple):
    """The water and the rivers of a tile with its halo."""

    shares: Array  # NaN off the land
    distances: Array  # from the bank
    areas: Array
    codes: Array
    step_lengths: Array  # by row, in metres


@helper
def _middle(waters: Waters, offset: Array, pixel: int) -> int:
    """Find the middle of the channel, by climbing away from the nearest bank."""
    distance = waters.distances.reshape(-1)
    for _ in range(REACH):
        best = pixel
        for direction in (0, 2, 4, 6, 1, 3, 5, 7):
            if distance[pixel + offset[direction]] > distance[best]:
                best = pixel + offset[direction]
        if best == pixel:
            break
        pixel = best
    return pixel


@helper
def _stride(waters: Waters, row: int, bearing: int) -> tuple[float, float, float]:
    """The rows, columns and metres of one stride."""
    across, along = waters.step_lengths[row, 0], waters.step_lengths[row, 2]
    metres = STRIDE * max(min(across, along), along / 8)  # pixels near a pole have next to no width
    return metres * BEARINGS[bearing, 0] / along, metres * BEARINGS[bearing, 1] / max(across, along / 8), metres


@helper
def _share_at(shares: Array, row: int, column: int, down: float, right: float) -> float:
    """Interpolate the share of water bilinearly, at a shift from a pixel.

    The shift is kept apart from the pixel, so that its rounding does not depend on the tile.
    """
    top, left = row + math.floor(down), column + math.floor(right)
    down, right = down - math.floor(down), right - math.floor(right)
    upper = shares[top, left] * (1 - right) + shares[top, left + 1] * right
    return upper * (1 - down) + (shares[top + 1, left] * (1 - right) + shares[top + 1, left + 1] * right) * down


@helper
def _half_chord(waters: Waters, row: int, column: int, bearing: int, side: int, longest: float) -> tuple[float, bool]:
    """The metres of water on a line from a pixel, and whether it ends at a bank."""
    down, right, metres = _stride(waters, row, bearing)
    length, strides, share = metres * waters.shares[row, column] / 2, side, 1.0
    while share >= BANK_SHARE and length < longest and abs(strides) * max(abs(down), abs(right)) <= REACH:
        share = _share_at(waters.shares, row, column, strides * down, strides * right)
        length += 0 if np.isnan(share) else metres * share
        strides += side
    return length, share < BANK_SHARE


@helper
def _shortest_chord(waters: Waters, row: int, column: int) -> tuple[float, int]:
    """Find the length and bearing of the shortest line from bank to bank through a pixel.

    A half that the sea or the data's edge cuts short is taken to be at least as long as the other.
    """
    shortest = 2.0 * REACH * waters.step_lengths[row, 2], 0
    for bearing in range(len(BEARINGS)):
        first, is_first_whole = _half_chord(waters, row, column, bearing, integer(1), shortest[0])
        second, is_second_whole = _half_chord(waters, row, column, bearing, integer(-1), shortest[0])
        length = (first if is_first_whole else max(first, second)) + (second if is_second_whole else max(first, second))
        if (is_first_whole or is_second_whole) and length < shortest[0]:
            shortest = length, bearing
    return shortest


@helper
def _outranks(waters: Waters, offset: Array, other: int, pixel: int) -> bool:
    """Whether the other pixel carries a larger river, and not just the same one a little further down."""
    area, code = waters.areas.reshape(-1), waters.codes.reshape(-1)
    if not waters.shares.reshape(-1)[other] > 0 or (area[other], other) <= (area[pixel], pixel):
        return False
    below = pixel
    for _ in range(OWN_STEPS):
        below += offset[code[below]]
        if below == other:
            return area[other] > 2 * area[pixel]
    return True


@helper
def _leads_section(waters: Waters, offset: Array, row: int, column: int, bearing: int) -> bool:
    """Whether no larger river passes through a pixel's cross-section, so that it lies on the centre line."""
    down, right, _ = _stride(waters, row, bearing)
    width, is_before_bank, is_after_bank = waters.shares.shape[1], True, True
    for count in range(2, 2 * int(2 * REACH / max(abs(down), abs(right)))):
        strides = count // 2 * (1 if count % 2 else -1)
        if not (is_before_bank or is_after_bank):
            break
        if is_after_bank if strides > 0 else is_before_bank:
            corner = (row + math.floor(strides * down)) * width + column + math.floor(strides * right)
            for other in (corner, corner + 1, corner + width, corner + width + 1):
                if _outranks(waters, offset, other, row * width + column):
                    return False
            if not _share_at(waters.shares, row, column, strides * down, strides * right) >= BANK_SHARE:
                is_before_bank, is_after_bank = is_before_bank and strides > 0, is_after_bank and strides < 0
    return True


@kernel
def measure_widths(waters: Waters, pixels: Array) -> Array:
    """The width at each listed pixel of water in the tile, or OTHER_WATER."""
    width, result = waters.shares.shape[1], np.full(pixels.size, OTHER_WATER, np.float32)
    offset, chords, bearings = offsets(width), np.zeros(waters.shares.size), np.zeros(waters.shares.size, np.uint8)
    for index, pixel in enumerate(pixels):
        row, column = divmod(pixel, width)
        middle = _middle(waters, offset, pixel)
        if waters.distances.ravel()[middle] >= FAR:
            code = integer(waters.codes[row, column]) % MOUTH
            chord, bearing = 2 * REACH * waters.step_lengths[row, 2], (code + 2) % 4 * len(BEARINGS) // 4
        else:
            if chords[middle] == 0:
                chords[middle], bearings[middle] = _shortest_chord(waters, middle // width, middle % width)
            chord, bearing = chords[middle], integer(bearings[middle])
        if _leads_section(waters, offset, row, column, bearing):
            result[index] = chord
    return result
