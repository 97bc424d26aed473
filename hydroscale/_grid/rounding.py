"""Find the degrees that were meant by numbers typed short, like 0.00833, or kept in single precision."""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from hydroscale._base import Array

# The parts into which grids in use divide a degree: down to a twelfth or a ninth of an arcsecond.
DIVISIONS = np.array([*(count for count in range(1, 43201) if 43200 % count == 0), 32400])
LEAST_DIGITS = 3  # 0.011 is as likely to be meant as a ninetieth
LARGEST_SHIFT, LARGEST_ROUNDING = 0.05, 0.2  # pixels


def meant_size(size: float) -> Fraction | None:
    """The part of a degree of which a size is a rounding, if it is one."""
    meant = Fraction(1, int(DIVISIONS[np.abs(DIVISIONS * size - 1).argmin()]))
    digits = _typed(size).as_tuple().digits
    is_telling = len(digits) >= LEAST_DIGITS or digits == (8, 3)
    return meant if is_telling and _is_rounding(size, meant) else None


def restore_degrees(start: float, step: float, count: int) -> tuple[float, float]:
    """Undo the rounding of an axis's first edge and step, if one of its ends lies on the meant step's lattice.

    Either end may be the true one: an ASCII grid states its southern edge, and a GeoTIFF its northern.
    """
    size = meant_size(step)
    if size is None:
        return start, step
    is_exact = abs(step / size - 1) < 1e-9
    if not is_exact and start and abs(start / step - round(start / step)) < 1e-6:
        return start, step  # it was warped onto multiples of the very step that it states
    fits = []
    for pixels in (0, count):
        edge = start + pixels * step
        meant = round(Fraction(edge) / size * 2) * size / 2
        shift = abs(float((meant - Fraction(edge)) / size))
        if shift < 1e-6 or (shift <= LARGEST_SHIFT and _is_rounding(edge, meant)):
            fits.append((shift, float(meant - pixels * size)))
    return (min(fits)[1], float(size)) if fits else (start, step)


def rounding_of(centres: Array, step: float, error: float) -> float:
    """How far coordinates may be off for the way that they were saved. `error` is how uneven they are."""
    largest = np.abs(centres).max()
    rounding = 2 * float(np.spacing(largest))
    if error <= rounding:
        return rounding
    # They were cast from single precision, or printed with few decimals.
    causes = [2 * float(np.spacing(np.float32(largest)))] if (centres.astype(np.float32) == centres).all() else []
    causes += [10.0**-digits for digits in range(9) if (np.round(centres, digits) == centres).all()][:1]
    return max([rounding, *(cause for cause in causes if cause <= LARGEST_ROUNDING * step)])


def _typed(number: float) -> Decimal:
    return Decimal(f"{number:.12g}").normalize()


def _is_rounding(number: float, meant: Fraction) -> bool:
    """Whether it differs only in its last digit, rounded or cut off, or is the nearest single-precision number."""
    typed = _typed(number)
    last_digit = Fraction(10) ** int(typed.as_tuple().exponent)
    return abs(Fraction(typed) - meant) < last_digit or float(np.float32(float(meant))) == number
