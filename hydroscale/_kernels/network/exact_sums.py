"""Floats as fixed-point digits. Sums of floats would depend on the order of addition, and so on the tiles."""

from collections.abc import Iterator, Sequence

import numpy as np

from hydroscale._base.types import Array

# Each digit is summed as an int64, which leaves room for 2^39 pixels: seven times MERIT Hydro's grid.
DIGITS, DIGIT_BITS = 4, 24


def split_digits(fractions: Array) -> Iterator[Array]:
    """Split numbers between -1 and 1 into fixed-point digits, the most significant first."""
    for _ in range(DIGITS):
        fractions, digit = np.modf(fractions * 2**DIGIT_BITS)
        yield digit.astype(np.int64)


def join_digits(digits: Sequence[Array]) -> Array:
    """Turn digits, or sums of them, back into floats."""
    total = np.zeros(digits[0].shape)
    for digit in reversed(digits):
        total = (total + digit) / 2**DIGIT_BITS
    return total
