"""Checks of single options."""

import math
from numbers import Real

from .errors import InputError


def check_number(option: str, value: object, unit: str, is_zero_allowed: bool = True) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf and (value or is_zero_allowed)):
        raise InputError(f"{option} is in {unit}, {'from 0 up' if is_zero_allowed else 'above 0'}, but got {value!r}.")


def check_choice(option: str, value: object, choices: list[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {' or '.join(choices)}, but got {value!r}.")
