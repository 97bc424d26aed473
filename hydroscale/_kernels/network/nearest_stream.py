"""The distance from points to streams, which run straight from each pixel's centre to the next."""

import math

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, NODATA, ROW_STEP

REACH = 100  # pixels


@helper
def _distance_to_step(south: float, east: float, step_south: float, step_east: float) -> float:
    """The distance from the origin to a step that starts `south` and `east` of it."""
    squared = step_south**2 + step_east**2
    share = min(max(-(south * step_south + east * step_east) / squared, 0.0), 1.0) if squared else 0.0
    return math.sqrt((south + share * step_south) ** 2 + (east + share * step_east) ** 2)


@kernel
def find_nearest_streams(codes: Array, pixels: Array, shifts: Array, step_lengths: Array) -> tuple[Array, Array]:
    """For each point, find the distance to the nearest stream and its pixel: infinity and -1 beyond `REACH`.

    `codes` has no data off the streams. A point lies `shifts` rows and columns from the centre of its pixel.
    """
    flat, distances, nearest = codes.ravel(), np.full(pixels.size, np.inf), np.full(pixels.size, -1)
    for index, pixel in enumerate(pixels):
        across, along = step_lengths[index, 0], step_lengths[index, 2]
        for radius in range(REACH + 1):
            if (radius - 1.5) * min(across, along) > distances[index]:
                break
            for down in range(-radius, radius + 1):
                for right in range(-radius, radius + 1, 1 if abs(down) == radius else 2 * radius):
                    other = pixel + down * codes.shape[1] + right
                    if flat[other] < NODATA:
                        south, east = (down - shifts[index, 0]) * along, (right - shifts[index, 1]) * across
                        step = ROW_STEP[flat[other]] * along, COLUMN_STEP[flat[other]] * across
                        distance = _distance_to_step(south, east, *step)
                        if distance < distances[index]:
                            distances[index], nearest[index] = distance, other
    return distances, nearest
