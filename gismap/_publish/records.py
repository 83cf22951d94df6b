# TRANSITION: the record as a dictionary, until findings.py, limits.py and measured.py of the report read its fields.
# mypy: ignore-errors
from typing import Any

from gismap._catalogue import english
from gismap._publish.record_file import as_json
from gismap._publish.titles import model_title

Record = Any
MODEL_TITLES = {model: english(model_title(model)) for model in ("noise", "vibration", "bridge", "lowfreq")}


class _Both(dict):
    def __init__(self, keys, typed):
        super().__init__(keys)
        self.typed = typed

    def __getattr__(self, name):
        return getattr(self.typed, name)


def with_keys(record):
    both = _Both({**as_json(record), "specs": as_json(record.specs)}, record)
    both["layers"] = {name: _Both(as_json(entry), entry) for name, entry in record.layers.items()}
    both["scenarios"] = {name: _Both(as_json(entry), entry.change) for name, entry in (record.scenarios or {}).items()}
    return both
