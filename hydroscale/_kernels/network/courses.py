"""List the nodes along stretches of river."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel


@kernel
def follow(receivers: Array, steps: Array, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """List the nodes on the path of a given length from each start, and count them: 0 if a path ends too soon."""
    counts, total = np.zeros(starts.size, np.int64), 0
    for line in range(starts.size):
        counts[line] = _count(receivers, steps, starts[line], lengths[line]) if starts[line] >= 0 else 0
        total += counts[line]
    nodes, filled = np.empty(total, np.int64), 0
    for line in range(starts.size):
        node = starts[line]
        for _ in range(counts[line]):
            nodes[filled], node = node, receivers[node]
            filled += 1
    return nodes, counts


@helper
def _count(receivers: Array, steps: Array, node: int, length: float) -> int:
    count, rounding = 1, length * 1e-6  # of a length in float32
    while length > rounding:
        if receivers[node] == node:
            return 0
        length, node, count = length - steps[node], receivers[node], count + 1
    return count
