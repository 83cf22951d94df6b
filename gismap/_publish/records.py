"""What the report and the QGIS project both read from a folder's record."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

Record = Mapping[str, Any]  # run.json or compare.json

MODEL_TITLES = {
    "noise": "Noise",
    "vibration": "Ground vibration",
    "bridge": "Low-frequency sound from bridges",
    "lowfreq": "Low-frequency tones",
}


class ScenarioRecords(NamedTuple):
    entry: Record  # in the study's record
    record: Record
    comparison: Record


def scenario_records(folder: Path, record: Record) -> list[ScenarioRecords]:
    def read(place: str, name: str) -> Record:
        return json.loads((folder / place / name).read_text(encoding="utf-8"))

    return [
        ScenarioRecords(entry, read(entry["folder"], "run.json"), read(entry["comparison"], "compare.json"))
        for entry in record.get("scenarios", {}).values()
    ]


def comparison_title(record: Record) -> str:
    if record["after"] == record["before"]:
        return f"{record['after']}: after against before"
    if record["after"].startswith(f"{record['before']}: "):
        return f"{record['after']}, against the study as it stands"
    return f"{record['after']}, against {record['before']}"
