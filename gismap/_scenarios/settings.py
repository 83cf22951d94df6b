"""What a scenario does to a study's settings, and an account of all that it changes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gismap._message import Message, Text
from gismap._scenarios.features import OTHER_ROADS
from gismap._study.load import changed
from gismap._study.scenario import SETTINGS, Scenario
from gismap._study.study import Study

_NUMBER_OR_TABLE = ("noise.favourable", "noise.background")  # so a table cannot be merged into what the study has


def with_settings(study: Study, scenario: Scenario) -> Study:
    return changed(study, dict(_changed_keys(scenario)))


def describe_changes(scenario: Scenario) -> Iterator[Message]:
    for key, value in _changed_keys(scenario):
        yield Message("scenarios.setting", key=key, value=_shown(value))
    for layer, which in scenario.remove.items():
        if which == "all":
            yield Message("scenarios.removed_all", layer=layer)
        else:
            yield Message("scenarios.removed", layer=layer, labels=which)
    for layer, source in scenario.add.items():
        yield Message("scenarios.added", layer=layer, source=_shown(source.path))
    for factor, roads in _scaled_roads(scenario.traffic):
        yield Message("scenarios.traffic", factor=factor, roads=roads)
    for factor, roads in _scaled_roads(scenario.heavy_traffic):
        yield Message("scenarios.heavy_traffic", factor=factor, roads=roads)


def _changed_keys(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """Dotted keys with their values. A layer that names its own source replaces the study's whole."""
    for name, source in scenario.layers.items():
        if not isinstance(source, Mapping) or _names_source(source):
            yield f"layers.{name}", source
        else:
            yield from _dotted(f"layers.{name}", source)
    for section in SETTINGS:
        yield from _dotted(section, getattr(scenario, section))


def _dotted(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A table becomes its single keys, so that it is merged into the study's."""
    if not isinstance(value, Mapping) or key in _NUMBER_OR_TABLE:
        yield key, value
        return
    for inner, item in value.items():
        yield from _dotted(f"{key}.{inner}", item)


def _names_source(table: Mapping[str, Any]) -> bool:
    return "path" in table or "data" in table


def _shown(value: Any) -> Text:
    """A layer is shown by its file."""
    if isinstance(value, Mapping) and _names_source(value):
        value = value.get("path")
    if value is None or hasattr(value, "columns"):
        return Message("scenarios.data_from_python")
    is_files = isinstance(value, list) and any(isinstance(item, str | Path) for item in value)
    return ", ".join(map(str, value)) if is_files else str(value)


def _scaled_roads(factors: float | dict[str, float]) -> Iterator[tuple[float, Text]]:
    """Each factor, and the roads that it is for."""
    if isinstance(factors, dict):
        for road, factor in factors.items():
            yield factor, Message("scenarios.other_roads") if road == OTHER_ROADS else road
    elif factors != 1:
        yield factors, Message("scenarios.all_roads")
