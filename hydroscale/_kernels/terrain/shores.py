"""Distances from a shore, by the 3-4 chamfer of Borgefors (1986), doi:10.1016/S0734-189X(86)80047-0."""

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel
from hydroscale._kernels.network.d8 import offsets

PER_PIXEL = 3


@kernel
def spread_distances(distances: Array, pixels: Array) -> None:
    """Lower the distance of each listed pixel to that of a neighbour plus the step.

    The pixels are in rising order, and none lies on the array's edge.
    """
    flat, offset = distances.ravel(), offsets(distances.shape[1])
    for index in range(2 * pixels.size):
        is_forward = index < pixels.size
        pixel = pixels[index if is_forward else 2 * pixels.size - 1 - index]
        for direction in range(8):
            flat[pixel] = min(flat[pixel], flat[pixel + offset[direction]] + PER_PIXEL + direction % 2)
