"""The TOML file that describes a barrier's section."""

import difflib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gismap._barrier.section import SOUND_SPEED, Lining, Point, Section, uniform_lining
from gismap._errors import InputError
from gismap._notes import Notes
from gismap._study.toml_file import read_toml
from gismap.models._bem_outline import outline_problems

KEYS = ("outline", "absorption", "source", "receivers", "frequencies", "name", "sound_speed", "refinement")
MOST_RECEIVERS = 200
MOST_TONES = 2000


@dataclass(frozen=True)
class SectionFile:
    path: Path
    name: str
    section: Section
    source: Point | None  # a wall on the map needs no source and no receivers
    receivers: tuple[Point, ...]
    frequencies: tuple[float, ...] | None  # None for the third-octave bands
    sound_speed: float
    refinement: float


def read_section(path: Path, notes: Notes) -> SectionFile:
    """Raises an `InputError` that names every problem in the file's keys, outline and linings."""
    keys = read_toml(path, notes)
    problems = [_unknown(key) for key in keys if key not in KEYS]

    def value(key: str, parse: Any, default: Any = None) -> Any:
        try:
            return parse(keys[key]) if key in keys else default
        except InputError as error:
            problems.extend(f"{key}: {problem}" for problem in error.problems)
            return default

    if "outline" not in keys:
        problems.append("outline: it is missing. Add, for example, outline = [[0, 0], [0, 1], [0.1, 1], [0.1, 0]]")
    outline = value("outline", _points)
    if outline is not None:
        problems += InputError(*outline_problems(outline)).problems  # TRANSITION
    sides = len(outline) - 1 if outline else None
    linings = value("absorption", lambda given: _linings(given, sides), (uniform_lining(0.0),) * (sides or 0))
    file = SectionFile(
        path=path,
        name=value("name", _text, path.stem),
        section=Section(outline, linings),
        source=value("source", _point),
        receivers=value("receivers", _receivers, ()),
        frequencies=value("frequencies", _tones),
        sound_speed=value("sound_speed", _number, SOUND_SPEED),
        refinement=value("refinement", _number, 1.0),
    )
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))
    if "absorption" not in keys:
        notes.default(f"{path}: no `absorption`, so every side is rigid")
    for hz in sorted({(lining[0][0], lining[-1][0]) for lining in linings if len(lining) > 1}):
        if hz[0] > 125 or hz[1] < 4000:
            notes.default(f"{path}: an absorption table runs from {hz[0]:g} to {hz[1]:g} Hz; its ends hold beyond")
    return file


def _unknown(key: str) -> str:
    nearest = difflib.get_close_matches(key, KEYS, n=1, cutoff=0)[0]
    return f"{key}: unknown key. Did you mean '{nearest}'? Known: {', '.join(KEYS)}"


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError("give some text in quotes")
    return " ".join(value.split())


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{value!r} is not a number. Write it without quotes or a unit")
    return float(value)


def _point(value: Any) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{value!r} is not a position. Give [x, height] in metres")
    return _number(value[0]), _number(value[1])


def _points(value: Any) -> tuple[Point, ...]:
    if not isinstance(value, list) or not value or not isinstance(value[0], list):
        raise InputError("give a list of positions in metres, like [[x, height], [x, height]]")
    return tuple(_point(point) for point in value)


def _receivers(value: Any) -> tuple[Point, ...]:
    points = _points(value)
    if len(points) > MOST_RECEIVERS:
        raise InputError(f"{len(points)} are more than the limit of {MOST_RECEIVERS}. Give fewer")
    return points


def _tones(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or not 1 <= len(value) <= MOST_TONES:
        raise InputError(f"give a list of 1 to {MOST_TONES} frequencies in Hz, like [125, 500]")
    tones = tuple(_number(tone) for tone in value)
    if len(set(tones)) < len(tones):
        raise InputError(f"{max(tones, key=tones.count):g} is given twice. Remove one")
    return tones


def _linings(value: Any, sides: int | None) -> tuple[Lining, ...]:
    if not isinstance(value, list):
        return (_lining(value),) * (sides or 0)
    if sides is not None and len(value) != sides:
        raise InputError(f"{len(value)} values for {sides} sides. Give one for each side, or one number for them all")
    linings, problems = [], []
    for side, entry in enumerate(value, 1):
        try:
            linings.append(_lining(entry))
        except InputError as error:
            problems.append(f"side {side}: {error}")
    if problems:
        raise InputError(*problems)
    return tuple(linings)


def _lining(value: Any) -> Lining:
    if not isinstance(value, dict | list):
        return uniform_lining(_coefficient(value))
    remedy = InputError('give a number, or a table by frequency in Hz like { "31.5" = 0.1, 125 = 0.3, 500 = 0.9 }')
    if not isinstance(value, dict) or not value or any(isinstance(entry, dict) for entry in value.values()):
        raise remedy
    try:
        frequencies = [float(key) for key in value]
    except ValueError:
        raise remedy from None
    if not all(0 < hz < math.inf for hz in frequencies) or len(set(frequencies)) < len(value):
        raise remedy
    return tuple(sorted(zip(frequencies, map(_coefficient, value.values()), strict=True)))


def _coefficient(value: Any) -> float:
    alpha = _number(value)
    if not 0 <= alpha <= 1:
        raise InputError(f"{alpha:g} is outside 0 to 1. Give the share of the energy that is absorbed")
    return alpha
