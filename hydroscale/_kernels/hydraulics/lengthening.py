"""Move river length between reaches."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import kernel


@kernel
def borrow_downstream(receivers: Array, order: Array, lengths: Array, least: float) -> Array:
    """Lengthen each reach to `least` with length from those downstream. Returns what each had to borrow."""
    debts = np.zeros(lengths.size)
    for node in order:
        left = lengths[node] - debts[node]
        lengths[node], debts[node] = max(left, least), max(least - left, 0.0)
        if receivers[node] != node:
            debts[receivers[node]] += debts[node]
    return debts
