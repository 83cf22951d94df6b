"""From a study file, and changes to it, to a checked `Study`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Notes
from gismap._study.section import Section
from gismap._study.study import Study
from gismap._study.toml_file import parse_toml, read_toml

_LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".csv", ".tif", ".qgz", ".qgs")  # likely to be given in its place


def load_study(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Study:
    """Read a `study.toml`, or the one in a folder. `changes` act as `--set` does: `{"grid.cell_size": 10}`."""
    file = Path(path).expanduser()
    if os.path.isdir(file):  # noqa: PTH112  Path.is_dir raises on a name that is too long
        file /= "study.toml"
    if not os.path.isfile(file):  # noqa: PTH113
        raise InputError(Message("study.no_such_file", path=file))
    if file.suffix.lower() in _LAYER_SUFFIXES:
        raise InputError(Message("study.layer_for_study", path=file))
    notes = Notes()
    keys = read_toml(file, notes)
    _apply(keys, changes or {})
    if "folder" in keys:
        notes.problem("study.folder_key")
    try:
        study = Study(**{**keys, "folder": file.parent.absolute()})
    except InputError as error:
        notes.include(error)
    if notes.problems:
        raise InputError(*(Message("general.about", subject=file.name, text=problem) for problem in notes.problems))
    study._file = file.absolute()
    study._notes = notes.found
    return study


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """A checked copy, with dotted keys replaced. It also catches edits to tables in place, which pydantic misses."""
    keys = _given(study)
    _apply(keys, changes)
    copy = Study(**keys)
    copy._file = study._file
    copy._notes = list(study._notes)
    return copy


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """`--set key=value`. A value is read as TOML or, failing that, as text."""
    changes = {}
    problems = []
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or not all(key.split(".")):
            problems.append(Message("study.set_syntax", assignment=assignment))
        try:
            changes[key] = parse_toml(f"value = {value}", "--set")["value"]
        except InputError:
            changes[key] = value
    if problems:
        raise InputError(*problems)
    return changes


def _given(value: Any) -> Any:
    """Plain tables of what was set or edited. Layers given as data are shared, not copied."""
    if isinstance(value, Section):
        keys = {}
        for name, field in type(value).model_fields.items():
            own = _given(getattr(value, name))
            if name in value.model_fields_set or own != _given(field.get_default(call_default_factory=True)):
                keys[name] = own
        return keys
    if isinstance(value, dict):
        return {key: _given(item) for key, item in value.items()}
    return list(value) if isinstance(value, list) else value


def _apply(keys: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        *path, last = key.split(".")
        if path == ["periods"]:
            keys.setdefault("periods", dict(Study.model_fields["periods"].default))
        table = keys
        for depth, part in enumerate(path):
            inner = table.setdefault(part, {})
            if not isinstance(inner, dict):
                if depth == 0 or path[depth - 1] != "layers":
                    raise InputError(Message("study.not_a_table", key=key, value_key=".".join(path[: depth + 1])))
                table[part] = {"data" if hasattr(inner, "columns") else "path": inner}
            table = table[part]
        table[last] = value
