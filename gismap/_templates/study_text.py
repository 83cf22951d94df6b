"""A study file in which every setting stands as a comment, with its default."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from gismap._catalogue import phrase, words
from gismap._read.schema import layer_specs
from gismap._study.section import Section, about
from gismap._study.study import Study
from gismap._templates.discover import Found


def study_text(name: str, found: dict[str, Found], blank: dict[str, Found], others: list[Found]) -> str:
    lines = [
        f"# {phrase('init.about_study')}",
        f"# {phrase('init.about_settings')}",
        "",
        f"name = {toml_value(name)}",
        f'# crs = "EPSG:6677"  # {phrase("init.about_crs")}',
        "",
        *_layers(found, blank, others),
        "",
        f"[periods]  # {phrase('init.about_periods')}",
        *(f"{period} = {toml_value(hours)}" for period, hours in Study.model_fields["periods"].default.items()),
    ]
    for table, field in Study.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        section = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)
        if section and get_origin(field.annotation) is not dict:
            heading = f"[{table}]"
            settings = dict(_settings(section))
            if table == "assessment" and "zones" not in found:
                # The mere heading would apply Japan's limits. Without it, `enabled` would fall to another table.
                heading = f"# {heading}  # {phrase('init.about_assessment')}"
                del settings["enabled"]
            lines += ["", heading, *settings.values()]
    return "\n".join(lines) + "\n"


def _layers(found: dict[str, Found], blank: dict[str, Found], others: list[Found]) -> Iterator[str]:
    yield "[layers]"
    yield f"# {phrase('init.about_fields')}"
    yield '#   buildings = { path = "city.gpkg", fields = { height = "measuredHeight" }, defaults = { height = 8 } }'
    for heading, sources in ((phrase("init.found_layers"), found), (phrase("init.empty_layers"), blank)):
        if sources:
            yield f"\n# {heading}"
        for layer, source in sources.items():
            needs = "" if source.kind == "raster" else layer_specs()[layer].needs.replace("`", "")
            remark = f"  # {phrase('init.needs', fields=needs)}" if needs else ""
            yield f"{layer} = {_source(source)}{remark}"
    if others:
        yield f"\n# {phrase('init.unused_layers')}"
        yield from map(_unused, others)


def _unused(source: Found) -> str:
    why = phrase("init.why_with_sides", why=source.why_not, endings=source.sides) if source.sides else None
    remark = why or words(source.why_not or "")
    return f"#   {_source(source)}  # " + "".join(letter if letter.isprintable() else " " for letter in remark)


def _settings(section: type[Section]) -> Iterator[tuple[str, str]]:
    """Each key, and its line."""
    saved = section().model_dump()
    for key, field in section.model_fields.items():
        default = None if saved[key] is None else field.get_default(call_default_factory=True)
        meaning = about(field).meaning
        others = _alternatives(field)
        remark = phrase("init.with_alternatives", meaning=meaning, others=others) if others else words(meaning)
        yield key, f"# {key}: {remark}" if default is None else f"# {key} = {toml_value(default)}  # {remark}"


def _alternatives(field: FieldInfo) -> list[str]:
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    return [toml_value(choice) for choice in choices if choice != field.default]


def _source(source: Found) -> str:
    if source.more_paths:
        return toml_value([source.path, *source.more_paths])
    return toml_value({"path": source.path, "layer": source.layer} if source.layer else source.path)


def toml_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda letter: f"\\u{ord(letter[0]):04x}", str(value)) + '"'
