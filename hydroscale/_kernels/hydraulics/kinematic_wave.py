"""The kinematic wave, by the implicit scheme and Newton-Raphson of Chow, Maidment and Mays (1988), section 9.6.

In a wide channel Manning's formula makes the water in a reach `holding * Q^(3/5)`. The unknown here is the fifth root
of Q, in which the balance of a reach is a polynomial. That is the same equation, and needs no slow powers.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel

TOLERANCE = 1e-6  # of the last step, whose square is about the error that is left


def holdings(lengths: Array, widths: Array, slopes: Array, manning: float) -> Array:
    """The water that each reach holds at a discharge of 1 m3/s."""
    return lengths * (manning * widths ** (2 / 3) / np.sqrt(slopes)) ** 0.6


@kernel
def advance(receivers: Array, holding: Array, roots: Array, discharge: Array, seconds: float) -> None:
    """Route the discharge through one time step. Reaches lie upstream first, and water enters each at its head.

    `discharge` comes with the runoff of each reach, and leaves with its outflow.
    """
    for node in range(receivers.size):
        roots[node] = _solve(discharge[node], holding[node], roots[node], seconds)
        discharge[node] = roots[node] ** 5
        if receivers[node] != node:
            discharge[receivers[node]] += discharge[node]


@helper
def _solve(inflow: float, holding: float, root: float, seconds: float) -> float:
    """Find the fifth root of a reach's outflow at the end of a time step, from that at its start."""
    water = seconds * inflow + holding * root**3
    if water <= 0:
        return 0.0
    if inflow > 2 * root**5:  # the tangent at a nearly dry reach would overshoot by far
        root = inflow**0.2
    while True:
        square = root * root
        step = ((seconds * square + holding) * square * root - water) / ((5 * seconds * square + 3 * holding) * square)
        root -= step
        if not abs(step) > TOLERANCE * root:
            return root
