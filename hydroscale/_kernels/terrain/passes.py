"""Connect the sub-basins of a padded tile through their lowest passes (Yamazaki et al. 2019, section 2.2).

Passes are ordered by their higher pixel, then their lower one, then straight before diagonal, then by position.
The passes that open are then the one minimum spanning tree, and no two diagonals cross.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import MOUTH, OUTSIDE, offsets
from hydroscale._kernels.terrain.spanning import PASS, could_be_inland, find_root, younger_first

RECENT_PAIRS = 2**14


@kernel
def find_passes(labels: Array, heights: Array) -> Array:
    """List the lowest pass between each two sub-basins that touch, and some others.

    Labels are negative off the land. The field `place` holds a pixel of the tile, until the caller converts it.
    """
    label, height, offset = labels.ravel(), heights.ravel(), offsets(labels.shape[1])
    passes, count = np.empty(4 * label.size, PASS), 0
    # A pair that has dropped out of this table is listed again, which costs time but changes nothing.
    recent_pairs, recent_passes = np.full(RECENT_PAIRS, -1), np.empty(RECENT_PAIRS, np.int64)
    for pixel in range(label.size):
        first = integer(label[pixel])
        for direction in range(4 * (first >= 0)):
            other = np.uint64(pixel + offset[direction])
            second = integer(label[other])
            if second == first or second < 0:
                continue
            top, foot = max(height[pixel], height[other]), min(height[pixel], height[other])
            pair = min(first, second) << 32 | max(first, second)
            slot = (min(first, second) * 37 + max(first, second)) & (RECENT_PAIRS - 1)
            if recent_pairs[slot] != pair:
                recent_pairs[slot], recent_passes[slot] = pair, count
                count += 1
            else:
                known = passes[recent_passes[slot]]
                if top > known.top or (top == known.top and (foot, direction & 1) >= (known.foot, known.direction & 1)):
                    continue
            kept = passes[recent_passes[slot]]
            kept.first, kept.second, kept.top, kept.foot = first, second, top, foot
            kept.place, kept.direction = pixel, direction
    return passes[:count]


@helper
def _reverse_path(flat: Array, offset: Array, pixel: int, code: int) -> None:
    """Give a pixel a new code, and turn round the path from it to its end in the tile."""
    while flat[pixel] != OUTSIDE:
        old, flat[pixel] = integer(flat[pixel]), code
        if old >= MOUTH:
            return
        pixel, code = pixel + offset[old], (old + 4) % 8


@kernel
def reverse_paths(codes: Array, pixels: Array, directions: Array) -> None:
    """Give each listed pixel a new direction, and turn round the path from it to its end in the tile."""
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    for index, pixel in enumerate(pixels):
        _reverse_path(flat, offset, pixel, directions[index])


@kernel
def open_certain_passes(
    codes: Array, pits: Array, passes: Array, order: Array, is_node: Array, volume: float
) -> tuple[Array, Array]:
    """Open the passes that no other tile can affect, by Kruskal's algorithm.

    A depression that holds no node, meets a lower one and is too small to be an inland basin spills at once. In any
    other case both become nodes, and the pass is left to the stitching. Returns those passes, and for each
    sub-basin the node that it now drains to.
    """
    flat, offset = codes.ravel(), offsets(codes.shape[1])
    roots, nodes, areas = np.arange(pits.size), np.arange(pits.size), pits["area"].copy()
    is_left = np.zeros(passes.size, np.bool_)
    for index in order:
        step = passes[index]
        first, second = find_root(roots, integer(step.first)), find_root(roots, integer(step.second))
        if first == second:
            continue
        young, old = younger_first(pits, first, second)
        if is_node[young] or could_be_inland(step.top - pits[young].height, areas[young], volume):
            is_node[young] = is_node[old] = is_left[index] = True
        elif young == first:
            _reverse_path(flat, offset, step.place, integer(step.direction))
            nodes[young] = step.second
        else:
            _reverse_path(flat, offset, step.place + offset[step.direction], (step.direction + 4) % 8)
            nodes[young] = step.first
        roots[young] = old
        areas[old] += areas[young]
    for label in range(pits.size):
        nodes[label] = find_root(nodes, label)
    return is_left, nodes
