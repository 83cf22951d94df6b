"""A typed record as strict JSON, in English.

A dataclass becomes an object with a key for each field. A field's metadata may leave it out: `omit_if_none` when it
is None, and `recorded: False` always.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import Field, fields, is_dataclass
from enum import Flag
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from gismap._catalogue import english
from gismap._message import Message, Where
from gismap._notes import Note

MOST_LISTED = 1000  # of a note's features, and of a list among its values: a city's record must stay small


def write_record(record: object, path: Path) -> None:
    text = json.dumps(as_json(record), ensure_ascii=False, allow_nan=False, indent=1)
    path.write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def as_json(value: Any) -> Any:
    """As the file will be read: with null for what is not finite, English for a message, and data for a `Note`."""
    match value:
        case np.generic() | np.ndarray():
            return as_json(value.tolist())
        case float():
            return value if math.isfinite(value) else None
        case None | str() | int():
            return value
        case Message():
            return english(value)
        case Note():
            return _note(value)
        case BaseModel():
            return as_json(value.model_dump(mode="json"))
        case Mapping():
            return {_key(key): as_json(item) for key, item in value.items()}
        case list() | tuple():
            return [as_json(item) for item in value]
    if is_dataclass(value):
        return {one.name: as_json(getattr(value, one.name)) for one in fields(value) if _is_recorded(one, value)}
    return str(value)


def _is_recorded(field: Field[Any], record: object) -> bool:
    if field.metadata.get("omit_if_none") and getattr(record, field.name) is None:
        return False
    return field.metadata.get("recorded", True)


def _key(key: object) -> str:
    return str(key.name).lower() if isinstance(key, Flag) else str(as_json(key))


def _note(note: Note) -> dict[str, Any]:
    message = note.message
    return {
        "code": message.code,
        "kind": note.kind.value,
        **_place(message.where or Where("")),
        **_features(message),
        "values": _values(message),
        "weight": round(note.weight, 2),
    }


def _place(where: Where) -> dict[str, str | None]:
    return {"layer": where.layer or None, "file": where.file or None}


def _features(message: Message) -> dict[str, Any]:
    return {"features": list(message.features[:MOST_LISTED]), "feature_count": len(message.features)}


def _values(message: Message) -> dict[str, Any]:
    return {name: _value(value) for name, value in message.values.items()}


def _value(value: Any) -> Any:
    """Within a note, a message stays data too."""
    if isinstance(value, Message):
        place = _place(value.where) if value.where else {}
        features = _features(value) if value.features else {}
        return {"code": value.code, **place, **features, "values": _values(value)}
    if isinstance(value, Where):
        return _place(value)
    if isinstance(value, tuple):
        return [_value(item) for item in value[:MOST_LISTED]]
    return as_json(value)
