"""run.json and its kin: the typed records as files, and the warnings as data."""

import json
import math
from dataclasses import dataclass, field

import numpy as np

from gismap._catalogue import english
from gismap._maps.model import Flag
from gismap._message import Message, Where
from gismap._notes import Kind, Note
from gismap._publish.record_file import as_json

NOTE_KEYS = ["code", "kind", "layer", "file", "features", "feature_count", "values", "weight"]


def test_a_record_becomes_strict_json_in_english():
    @dataclass
    class Example:
        title: Message
        levels: np.ndarray
        by_title: dict
        flags: dict
        empty: None = None
        absent: None = field(default=None, metadata={"omit_if_none": True})
        private: int = field(default=1, metadata={"recorded": False})

    title = Message("output.receivers")
    example = Example(title, np.array([1.5, np.nan]), {title: (np.int64(2), math.inf)}, {Flag.INSIDE_BUILDING: 3})
    assert as_json(example) == {
        "title": "Receivers",
        "levels": [1.5, None],
        "by_title": {"Receivers": [2, None]},
        "flags": {"inside_building": 3},
        "empty": None,
    }


def test_a_note_keeps_its_values_as_data():
    plain = Message("general.verbatim", text=math.nan)
    placed = Message("general.about", where=Where("walls"), features=[7], subject=Where("", "a.csv"), text=plain)
    message = Message("general.verbatim", where=Where("roads", "r.shp"), features=["a", "b"], text=[placed])
    assert as_json(Note(Kind.REPAIR, message, effect=4, share=0.25)) == {
        "code": "general.verbatim",
        "kind": "repair",
        "layer": "roads",
        "file": "r.shp",
        "features": ["a", "b"],
        "feature_count": 2,
        "values": {
            "text": [
                {
                    "code": "general.about",
                    "layer": "walls",
                    "file": None,
                    "features": ["7"],
                    "feature_count": 1,
                    "values": {
                        "subject": {"layer": None, "file": "a.csv"},
                        "text": {"code": "general.verbatim", "values": {"text": None}},
                    },
                }
            ]
        },
        "weight": 3,
    }


def test_a_note_about_a_whole_city_stays_small():
    note = as_json(Note(Kind.DOUBT, Message("general.verbatim", features=range(5000), text=range(5000)), 1))
    assert (len(note["features"]), note["feature_count"], len(note["values"]["text"])) == (1000, 5000, 1000)
    assert note["layer"] is None and note["file"] is None


def message_of(data):
    def value(item):
        if isinstance(item, list):
            return [value(one) for one in item]
        if isinstance(item, dict):
            return message_of(item) if "code" in item else place(item)
        return item

    def place(item):
        return Where(item["layer"] or "", item["file"] or "") if item.get("layer") or item.get("file") else None

    values = {name: value(item) for name, item in data["values"].items()}
    return Message(data["code"], where=place(data), features=data.get("features", ()), **values)


def test_the_notes_say_all_that_the_warnings_say_in_the_same_order(results, record):
    assert len(record["notes"]) > 5
    for path in [*results.rglob("run.json"), *results.rglob("compare.json")]:
        saved = json.loads(path.read_text(encoding="utf-8"))
        notes = saved["notes"]
        assert all(list(note) == NOTE_KEYS for note in notes)
        assert [f"{note['kind']}: {english(message_of(note))}" for note in notes] == saved["warnings"]
        weights = [note["weight"] for note in notes]
        assert weights == sorted(weights, reverse=True)
