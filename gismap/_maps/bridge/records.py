"""Accelerometer records: text files with a column of time and a column of acceleration."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.numbers import tidy

_NUMBER = r'"?[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"?'
_FIRST_ROW = re.compile(rf"^[ \t]*{_NUMBER}[ \t]*[;,\t ][ \t]*{_NUMBER}(?:[;,\t ].*)?$", re.MULTILINE)
_LONGEST_HEADING = 100_000  # letters
_END_OF_FILE = "\x1a\0"  # marks that old loggers leave
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3}
_METRES_PER_S2 = {"m/s2": 1.0, "cm/s2": 1e-2, "gal": 1e-2, "mm/s2": 1e-3, "g": 9.80665, "mg": 9.80665e-3}
_UNEVEN = 0.6  # of a step: allows for times rounded in print, and still catches one lost sample
_SHORTEST = 5.0  # s: the 1 Hz band needs about as long to respond
_LONGEST, _HIGHEST_RATE = 3600.0, 1e5  # s, Hz: beyond these it is not one pass, or its time is not in seconds
_STRONGEST = 20.0  # m/s2: no deck shakes so hard


class Record(NamedTuple):
    name: str  # of the file
    acceleration: np.ndarray  # m/s2
    sample_rate: float  # Hz
    duration: float  # s
    swapped: bool  # the file has the time in its second column
    converted_from: list[str]  # the units in its header that are not SI


def read_record(path: Path, notes: LayerNotes) -> Record:
    """`notes` hears of the file's encoding."""
    try:
        limits.refuse_beyond(path.stat().st_size, limits.TABLE_BYTES, limits.Counted.BYTES)
        text = decode_file(path.read_bytes(), None, notes)
    except OSError as error:
        raise InputError(Message("bridge.record_unreadable", reason=error.strerror or error)) from None
    heading, columns = _heading_and_columns(re.sub(r"\r\n?", "\n", text).replace("\u2212", "-"))
    first_rises, second_rises = ((np.diff(column) > 0).all() for column in columns.T)
    swapped = bool(second_rises and not first_rises)
    time, acceleration = columns.T[::-1] if swapped else columns.T

    header = _header_words(heading)
    time_unit = next((word for word in header if word in _SECONDS), "s")
    unit = next((word for word in header if word in _METRES_PER_S2), "m/s2")
    factors = {time_unit: _SECONDS[time_unit], unit: _METRES_PER_S2[unit]}
    time = time * factors[time_unit]
    return Record(
        name=path.name,
        acceleration=acceleration * factors[unit],
        sample_rate=_sample_rate(time),
        duration=time[-1] - time[0],
        swapped=swapped,
        converted_from=[name for name, factor in factors.items() if factor != 1],
    )


def report_record(record: Record, feature: str, notes: LayerNotes) -> None:
    """What was repaired, and what looks wrong."""
    if record.swapped:
        notes.repair("bridge.record_swapped", features=[feature], record=record.name)
    for unit in record.converted_from:
        notes.repair("bridge.record_converted", features=[feature], record=record.name, unit=unit)
    if record.duration < _SHORTEST:
        notes.doubt(
            "bridge.record_short", features=[feature], record=record.name, duration=record.duration, least=_SHORTEST
        )
    peak = np.abs(record.acceleration - record.acceleration.mean()).max()
    if peak > _STRONGEST:
        notes.doubt("bridge.record_strong", features=[feature], record=record.name, peak=peak)


def _heading_and_columns(text: str) -> tuple[str, np.ndarray]:
    """Whatever stands above the first row of numbers, and the numbers (n, 2)."""
    first_row = _FIRST_ROW.search(text[:_LONGEST_HEADING])
    if not first_row:
        raise InputError(Message("bridge.record_empty"))
    separator = next((mark for mark in ";\t," if mark in first_row[0].strip()), r"\s+")
    body = io.StringIO(text[first_row.start() :].rstrip(_END_OF_FILE))
    try:
        table = pd.read_csv(body, sep=separator, header=None, dtype=str, comment="#", skipinitialspace=True)
    except ValueError as error:
        raise InputError(Message("bridge.record_not_a_table", reason=str(error)[:100].strip())) from None
    table = table.dropna(how="all").dropna(how="all", axis=1)
    numbers = table.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
    columns = numbers.dropna(how="all", axis=1).to_numpy(float)  # without columns of remarks
    if columns.shape[1] != 2:
        raise InputError(Message("bridge.record_columns", count=columns.shape[1]))
    bad = np.flatnonzero(~np.isfinite(columns).all(axis=1))
    if len(bad):
        cells = ", ".join(table.iloc[bad[0]].fillna(""))
        raise InputError(Message("bridge.record_bad_sample", number=bad[0] + 1, cells=cells))
    return text[: first_row.start()], columns


def _header_words(heading: str) -> list[str]:
    """Of the heading's last line, which may name the units, as in "time (ms),a (gal)" or "t_ms,a_gal"."""
    header = " ".join(heading.strip().splitlines()[-1:])
    return re.split(r"[^a-z0-9/]+", tidy(header).lower().replace("^", "").replace("/s/s", "/s2"))


def _sample_rate(time: np.ndarray) -> float:
    duration = time[-1] - time[0]
    steps = np.diff(time)
    step = duration / max(len(steps), 1)
    uneven = np.abs(steps - step) > _UNEVEN * step
    if uneven.any():
        raise InputError(Message("bridge.record_uneven_after", time=time[uneven.argmax()]))
    if step <= 0:
        raise InputError(Message("bridge.record_uneven"))
    if duration > _LONGEST or 1 / step > _HIGHEST_RATE:
        raise InputError(Message("bridge.record_not_one_pass", duration=duration, rate=1 / step))
    return 1 / step
