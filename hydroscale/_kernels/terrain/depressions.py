"""Whether a depression is an inland basin: the least volume that drains it (Yamazaki et al. 2019, Figure 4).

The depression is filled up to a surface, and the way out is cut down to it. Heights count in steps of 10 cm.
"""

import heapq
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import MOUTH, OUTSIDE, offsets
from hydroscale._kernels.terrain.spanning import HEIGHT_STEP, TO_END

WATER, FOREST, ICE = 1, 2, 4  # the bits of a pixel's cover
WATER_STEPS = 10  # the first metre of a change to water is not counted
FILL_REACH = 2048  # pixels from the pit within which filling is counted, which bounds the memory
DRAINS, INLAND, NEEDS_MORE_ROOM = 0, 1, 2
# A pixel on a leg of a way out. `is_low` if it lies below the pit in the conditioned DEM.
CUT = np.dtype(
    [
        ("meeting", "i4"),
        ("leg", "i4"),
        ("area", "f8"),
        ("height", "f4"),
        ("cover", "u2"),
        ("is_low", "?"),
        ("is_beyond", "?"),
    ]
)


class Ground(NamedTuple):
    """The terrain in a window. Areas are whole numbers, so that their sums do not depend on the order."""

    heights: Array
    covers: Array
    areas: Array  # by row


@helper
def _step(flat: Array, offset: Array, pixel: int) -> int:
    return (
        pixel if flat[pixel] >= MOUTH or flat[pixel + offset[flat[pixel]]] == OUTSIDE else pixel + offset[flat[pixel]]
    )


@helper
def _junction(flat: Array, offset: Array, marks: Array, mark: int, first: int, second: int) -> int:
    """Find where two paths to the same end meet. They advance in turns, so that neither runs on far beyond it."""
    while marks[first] != -mark:
        marks[first] = mark
        first, second, mark = second, _step(flat, offset, first), -mark
    return first


@kernel
def trace_legs(codes: Array, heights: Array, starts: Array, stops: Array, floors: Array) -> tuple[Array, Array]:
    """List and count the pixels of each leg in a padded tile, up to the first that lies below its floor."""
    flat, height, offset = codes.ravel(), heights.ravel(), offsets(codes.shape[1])
    marks, way = np.zeros(flat.size, np.int32), np.empty(flat.size, np.int64)
    pixels, counts = [0][:0], np.zeros(starts.size, np.int64)
    for leg, pixel in enumerate(starts):
        stop, head, tail = stops[leg], 0, way.size
        junction = TO_END if stop == TO_END else _junction(flat, offset, marks, leg + 1, pixel, stop)
        while pixel != junction and flat[pixel] != MOUTH and height[pixel] >= floors[leg]:
            way[head], pixel, head = pixel, pixel + offset[flat[pixel]], head + 1
        way[head], head = pixel, head + 1
        while stop != junction:
            way[tail - 1], stop, tail = stop, stop + offset[flat[stop]], tail - 1
        for index in range(head + way.size - tail):
            pixels.append(way[index if index < head else tail + index - head])
            counts[leg] += 1
            if height[pixels[-1]] < floors[leg]:
                break
    return np.array(pixels), counts


@helper
def _in_steps(height: float) -> int:
    return integer(np.rint(height / HEIGHT_STEP))


@helper
def _weight(area: float, cover: int) -> float:
    return 0.0 if cover & ICE else area / 2 if cover & FOREST else area


@helper
def _cut_volume(way: Array, surface: int) -> float:
    volume = 0.0
    for index in range(way.size):
        pixel = way[index]
        depth = _in_steps(pixel.height) - surface - WATER_STEPS * (pixel.cover & WATER)
        volume += max(depth, 0) * _weight(pixel.area, pixel.cover)
    return volume


@kernel
def judge(ground: Ground, pits: Array, ways: Array, bounds: Array, volume: float) -> Array:
    """Decide for each pit whether it drains, is an inland basin, or needs a larger window to tell.

    Its way out is `ways[bounds[index, 0] : bounds[index, 1]]`. `volume` is in the unit of the areas times height steps.
    The surface rises until fill and cut together are within it, or the fill alone is not.
    """
    height, cover, (rows, width) = ground.heights.ravel(), ground.covers.ravel(), ground.heights.shape
    offset, seen, verdicts = offsets(width), np.zeros(height.size, np.int32), np.full(pits.size, DRAINS, np.uint8)
    for index, pit in enumerate(pits):
        way, surface, fill, rate = ways[bounds[index, 0] : bounds[index, 1]], _in_steps(height[pit]), 0.0, 0.0
        shore, waiting = [(surface, pit)], np.zeros(WATER_STEPS + 1)  # water that starts to count at a higher surface
        seen[pit] = index + 1
        while verdicts[index] == DRAINS and fill + _cut_volume(way, surface) > volume:
            surface += 1
            fill += rate
            rate += waiting[surface % waiting.size]
            waiting[surface % waiting.size] = 0
            while shore and shore[0][0] < surface and fill <= volume:
                bed, pixel = heapq.heappop(shore)
                row, column = divmod(pixel, width)
                if max(abs(row - pit // width), abs(column - pit % width)) >= FILL_REACH:
                    continue
                if min(row, column) == 0 or row == rows - 1 or column == width - 1:
                    verdicts[index] = NEEDS_MORE_ROOM
                    break
                weight, counted_from = (
                    _weight(ground.areas[row], cover[pixel]),
                    bed + WATER_STEPS * (cover[pixel] & WATER),
                )
                if counted_from <= surface:
                    fill, rate = fill + weight * (surface - counted_from), rate + weight
                else:
                    waiting[counted_from % waiting.size] += weight
                for direction in range(8):
                    other = pixel + offset[direction]
                    if seen[other] != index + 1 and np.isfinite(height[other]):
                        seen[other] = index + 1
                        heapq.heappush(shore, (_in_steps(height[other]), other))
            if fill > volume:
                verdicts[index] = INLAND
    return verdicts
