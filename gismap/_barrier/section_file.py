"""The TOML file that describes a barrier's section."""

import difflib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gismap._barrier.section import SOUND_SPEED, Lining, Point, Section, uniform_lining
from gismap._errors import InputError, messages_of
from gismap._message import Message
from gismap._notes import Notes
from gismap._study.toml_file import read_toml
from gismap.models._bem_outline import outline_problems

KEYS = ("outline", "absorption", "source", "receivers", "frequencies", "name", "sound_speed", "refinement")
MOST_RECEIVERS = 200
MOST_TONES = 2000
_ROAD_OCTAVES = (125, 4000)  # Hz: from and to. Little A-weighted road noise lies beyond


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
            problems.extend(_under(key, messages_of(error)))
            return default

    if "outline" not in keys:
        problems.append(Message("barrier.no_outline"))
    outline = value("outline", _points)
    if outline is not None:
        problems += outline_problems(outline)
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
        raise InputError(*_under(path, problems))
    if "absorption" not in keys:
        notes.default("barrier.all_rigid", path=path)
    for lowest, highest in sorted({(lining[0][0], lining[-1][0]) for lining in linings if len(lining) > 1}):
        if lowest > _ROAD_OCTAVES[0] or highest < _ROAD_OCTAVES[-1]:
            notes.default("barrier.absorption_ends", path=path, lowest=lowest, highest=highest)
    return file


def _under(subject: object, problems: list[Message]) -> list[Message]:
    return [Message("general.about", subject=subject, text=problem) for problem in problems]


def _unknown(key: str) -> Message:
    nearest = difflib.get_close_matches(key, KEYS, n=1, cutoff=0)[0]
    return Message("barrier.unknown_key", key=key, nearest=nearest, known=KEYS)


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(Message("barrier.not_text"))
    return " ".join(value.split())


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(Message("barrier.not_a_number", value=repr(value)))
    return float(value)


def _point(value: Any) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(Message("barrier.not_a_position", value=repr(value)))
    return _number(value[0]), _number(value[1])


def _points(value: Any) -> tuple[Point, ...]:
    if not isinstance(value, list) or not value or not isinstance(value[0], list):
        raise InputError(Message("barrier.not_positions"))
    return tuple(_point(point) for point in value)


def _receivers(value: Any) -> tuple[Point, ...]:
    points = _points(value)
    if len(points) > MOST_RECEIVERS:
        raise InputError(Message("barrier.too_many_receivers", count=len(points), most=MOST_RECEIVERS))
    return points


def _tones(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or not 1 <= len(value) <= MOST_TONES:
        raise InputError(Message("barrier.not_frequencies", most=MOST_TONES))
    tones = tuple(_number(tone) for tone in value)
    if len(set(tones)) < len(tones):
        raise InputError(Message("barrier.frequency_twice", frequency=max(tones, key=tones.count)))
    return tones


def _linings(value: Any, sides: int | None) -> tuple[Lining, ...]:
    if not isinstance(value, list):
        return (_lining(value),) * (sides or 0)
    if sides is not None and len(value) != sides:
        raise InputError(Message("barrier.linings_for_sides", count=len(value), sides=sides))
    linings = []
    problems = []
    for side, entry in enumerate(value, 1):
        try:
            linings.append(_lining(entry))
        except InputError as error:
            problems += [Message("barrier.on_side", side=side, text=problem) for problem in messages_of(error)]
    if problems:
        raise InputError(*problems)
    return tuple(linings)


def _lining(value: Any) -> Lining:
    if not isinstance(value, dict | list):
        return uniform_lining(_coefficient(value))
    remedy = InputError(Message("barrier.not_a_lining"))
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
        raise InputError(Message("barrier.absorption_range", absorption=alpha))
    return alpha
