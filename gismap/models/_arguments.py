"""Checks on the arguments of the noise formulas."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError


def floats(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=float)


def one_of(name: str, value: object, choices: Iterable[object]) -> None:
    known = list(choices)
    if value not in known:
        raise InputError(f"{name}: {value!r} is unknown. Use one of: {', '.join(repr(choice) for choice in known)}")


def not_negative(name: str, values: ArrayLike) -> np.ndarray:
    """As floats. NaN passes, and gives NaN."""
    numbers = floats(values)
    if (numbers < 0).any():
        raise InputError(f"{name}: {np.nanmin(numbers):g} is negative. Give 0 or more")
    return numbers


def positive(name: str, values: ArrayLike) -> np.ndarray:
    """As floats. NaN passes, and gives NaN."""
    numbers = floats(values)
    if (numbers <= 0).any():
        raise InputError(f"{name}: {np.nanmin(numbers):g} cannot be used. Give more than 0")
    return numbers
