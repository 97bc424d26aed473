"""Heights for the small voids of a DEM."""

import math

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.d8 import offsets


@kernel
def interpolate(heights: Array, pixels: Array) -> Array:
    """For each listed pixel, the mean of the first heights in the eight directions, weighted by inverse distance.

    That restores a plane, and carries a straight valley through. Each void must be enclosed by heights.
    """
    height, offset, result = heights.ravel(), offsets(heights.shape[1]), np.empty(pixels.size)
    for index, pixel in enumerate(pixels):
        total = weights = 0.0
        for direction in range(8):
            steps = 1
            while np.isnan(height[pixel + steps * offset[direction]]):
                steps += 1
            weight = 1 / (steps * math.sqrt(1 + direction % 2))
            total += weight * height[pixel + steps * offset[direction]]
            weights += weight
        result[index] = total / weights
    return result
