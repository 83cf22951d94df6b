"""Checks on the arguments of the formulas. Each raises an `InputError` that names the argument."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message, Text


def floats(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=float)


def one_of(name: str, value: object, choices: Iterable[object]) -> None:
    known = list(choices)
    if value not in known:
        raise InputError(Message("arguments.unknown_choice", name=name, given=repr(value), choices=map(repr, known)))


def not_negative(name: Text, values: ArrayLike) -> np.ndarray:
    """As floats. NaN passes, and gives NaN."""
    numbers = floats(values)
    if (numbers < 0).any():
        raise InputError(Message("arguments.negative", name=name, value=np.nanmin(numbers)))
    return numbers


def positive(name: Text, values: ArrayLike) -> np.ndarray:
    """As floats. NaN passes, and gives NaN."""
    numbers = floats(values)
    if (numbers <= 0).any():
        raise InputError(Message("arguments.not_positive", name=name, value=np.nanmin(numbers)))
    return numbers


def positive_length(name: str, values: ArrayLike) -> np.ndarray:
    """As floats. Unlike `positive`, it refuses NaN."""
    lengths = floats(values)
    if not np.all(lengths > 0):
        raise InputError(Message("arguments.length_not_positive", name=name))
    return lengths
