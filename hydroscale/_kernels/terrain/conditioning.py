"""Lower the DEM where there is water (Yamazaki et al. 2019, section 2.2)."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.d8 import offsets

LEAST_DEPTH, DEPTH_PER_LIKELIHOOD = 3.0, 0.17  # equation 1, in metres
CLEARANCE = 0.1  # the paper gives none. This is its height step


@kernel
def lower_water(heights: Array, likelihoods: Array, pixels: Array) -> None:
    """Lower each pixel of water by equation 1, and to below those neighbours that are less likely to be water.

    `pixels` lists the water, from the least to the most likely. None lies on the array's edge.
    """
    height, likelihood, offset = heights.ravel(), likelihoods.ravel(), offsets(heights.shape[1])
    for pixel in pixels:
        height[pixel] -= LEAST_DEPTH + DEPTH_PER_LIKELIHOOD * likelihood[pixel]
        lowest = np.inf
        for direction in range(8):
            other = pixel + offset[direction]
            if likelihood[other] < likelihood[pixel] and height[other] < lowest:
                lowest = height[other]
        if lowest <= height[pixel] < np.inf:
            height[pixel] = lowest - CLEARANCE
