"""Accelerometer records: text files with a column of time and a column of acceleration."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._read import limits
from gismap._read.layer_notes import LayerNotes, quote
from gismap._read.numbers import tidy
from gismap.models.bridge import peak_band_levels

_NUMBER = r'"?[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"?'
_FIRST_ROW = re.compile(rf"^[ \t]*{_NUMBER}[ \t]*[;,\t ][ \t]*{_NUMBER}(?:[;,\t ].*)?$", re.MULTILINE)
_UNITS = (
    {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3},
    {"m/s2": 1.0, "cm/s2": 1e-2, "gal": 1e-2, "mm/s2": 1e-3, "g": 9.80665, "mg": 9.80665e-3},
)
_SHORTEST, _LONGEST = 5.0, 3600.0  # s; the 1 Hz band needs some 5 s to respond
_HIGHEST_RATE = 1e5  # Hz
_STRONGEST = 20.0  # m/s2: no deck shakes so hard


def record_levels(path: Path, notes: LayerNotes) -> np.ndarray:
    """The Slow-weighted peak level of each band."""
    try:
        limits.refuse_beyond(path.stat().st_size, limits.TABLE_BYTES, "bytes")
        text = decode_file(path.read_bytes(), None, notes)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    time, acceleration = _columns(re.sub(r"\r\n?", "\n", text).replace("\u2212", "-"), notes).T
    seconds, steps = time[-1] - time[0], np.diff(time)
    step = seconds / max(len(steps), 1)
    # Half a step allows for times rounded in print, and still catches one lost sample.
    if (uneven := np.abs(steps - step) > 0.6 * step).any() or step <= 0:
        place = f" after {time[uneven.argmax()]:g} s" if uneven.any() else ""
        raise InputError(f"the times must rise in even steps, and do not{place}. Export them again, with all digits")
    if seconds > _LONGEST or 1 / step > _HIGHEST_RATE:
        raise InputError(f"lasts {seconds:g} s at {1 / step:g} samples a second. Give one pass, with time in seconds")
    if seconds < _SHORTEST:
        notes.doubt(f"lasts only {seconds:.1f} s, so the lowest bands are unreliable. Record {_SHORTEST:g} s or more")
    if (peak := np.abs(acceleration - acceleration.mean()).max()) > _STRONGEST:
        notes.doubt(f"the acceleration reaches {peak:.0f} m/s2. If it is in gal, say so in the header: time,a (gal)")
    return peak_band_levels(acceleration, 1 / step)


def _columns(text: str, notes: LayerNotes) -> np.ndarray:
    """(n, 2) in s and m/s2. Whatever stands above the first row of numbers is a heading."""
    if not (first := _FIRST_ROW.search(text[:100_000])):
        raise InputError("holds no rows of numbers. Give two columns: time in s, then acceleration in m/s2")
    separator = next((mark for mark in ";\t," if mark in first[0].strip()), r"\s+")
    heading, body = text[: first.start()], text[first.start() :].rstrip("\x1a\0")
    try:
        table = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, dtype=str, comment="#", skipinitialspace=True
        )
    except ValueError as error:
        raise InputError(f"cannot be read as a table of two columns ({quote(error, 100)})") from None
    table = table.dropna(how="all").dropna(how="all", axis=1)
    numbers = table.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
    values = numbers.dropna(how="all", axis=1).to_numpy(float)  # without columns of remarks
    if values.shape[1] != 2:
        raise InputError(f"has {values.shape[1]} columns of numbers. Keep two: time, and vertical acceleration")
    if (bad := ~np.isfinite(values).all(axis=1)).any():
        cells = quote(", ".join(table.iloc[bad.argmax()].fillna("")))
        raise InputError(f"sample {bad.argmax() + 1} is {cells}. Give two numbers in every row")
    if (np.diff(values, axis=0) > 0).all(axis=0).tolist() == [False, True]:
        values = values[:, ::-1]
        notes.repair("the second column rises steadily, so it is taken as the time")
    return values * _unit_factors(heading, notes)


def _unit_factors(heading: str, notes: LayerNotes) -> list[float]:
    """From the units that the header names, as in "time (ms),a (gal)" or "t_ms,a_gal"."""
    header = " ".join(heading.strip().splitlines()[-1:])
    words = re.split(r"[^a-z0-9/]+", tidy(header).lower().replace("^", "").replace("/s/s", "/s2"))
    factors = []
    for units in _UNITS:
        unit = next((word for word in words if word in units), None)
        factors.append(units[unit] if unit else 1.0)
        if factors[-1] != 1:
            notes.repair(f"converted from {unit}, as the header says")
    return factors
