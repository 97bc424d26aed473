"""Numbers and coordinates as the page prints them."""

import math

from hydroscale._grid import Axes

UNDEFINED = "\N{EN DASH}"


def number(value: float | None, digits: int = 3) -> str:
    """Format a number: in full and without decimals from 1000 up, and else to some significant digits."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    if 1000 <= abs(value) + 0.5 < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"  # the sum turns -0 into 0


def brief(count: int) -> str:
    """Format a count in at most five characters, such as 12.3k."""
    thousands = (len(str(count)) - 1) // 3
    return str(count) if count < 10_000 else f"{number(count / 1000**thousands)}{' kMGT'[thousands]}"


def log_share(count: int, total: int) -> float:
    """Scale a count logarithmically, from 0 for none to 1 for the total."""
    return round(math.log1p(count) / math.log1p(total), 3)


def percent(share: float) -> str:
    return f"{number(100 * share)}\N{NO-BREAK SPACE}%" if math.isfinite(share) else UNDEFINED


def coordinates(point: dict[str, float], axes: Axes) -> str:
    """Format a position with x before y, as in the options of the commands."""
    decimals = 5 if axes.crs.is_geographic else 1
    return f"{point['x']:.{decimals}f}, {point['y']:.{decimals}f}"
