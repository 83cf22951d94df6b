"""A study file in which every setting stands as a comment, with its default."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from gismap._catalogue import words
from gismap._read.schema import layer_specs
from gismap._study.section import Section, about
from gismap._study.study import Study
from gismap._templates.discover import Found


def study_text(name: str, found: dict[str, Found], blank: dict[str, Found], others: list[Found]) -> str:
    lines = [
        "# A gismap study. `gismap check` says what was read and assumed; `gismap run` makes the maps.",
        "# A setting behind a # shows its default. Remove the # to change it.",
        "",
        f"name = {toml_value(name)}",
        '# crs = "EPSG:6677"  # The working CRS. Default: that of the layers, or a local projection',
        "",
        "[layers]",
        "# If your columns have other names, or some values are missing, write for example:",
        '#   buildings = { path = "city.gpkg", fields = { height = "measuredHeight" }, defaults = { height = 8 } }',
    ]
    for heading, sources in (("Found by their names", found), ("Empty, and used as soon as you fill them", blank)):
        lines += ["", f"# {heading}:"] if sources else []
        for layer, source in sources.items():
            needs = "" if source.kind == "raster" else layer_specs()[layer].needs.replace("`", "")
            lines.append(f"{layer} = {_source(source)}" + (f"  # needs {needs}" if needs else ""))
    lines += ["", "# Also here, and not used:"] if others else []
    lines += [f"#   {_source(source)}" for source in others]
    lines += ["", "[periods]  # Clock hours. With day, evening and night, Lden is mapped too"]
    lines += [f"{period} = {toml_value(hours)}" for period, hours in Study.model_fields["periods"].default.items()]
    for table, field in Study.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        section = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)
        if section and get_origin(field.annotation) is not dict:
            heading, settings = f"[{table}]", list(_settings(section))
            if table == "assessment" and "zones" not in found:
                # The mere heading would apply Japan's limits. Without it, `enabled` would fall to another table.
                heading = f"# {heading}  # Remove this line's # to compare with limits, or to set any key below"
                settings = [line for line in settings if not line.startswith("# enabled")]
            lines += ["", heading, *settings]
    return "\n".join(lines) + "\n"


def _settings(section: type[Section]) -> Iterator[str]:
    for key, field in section.model_fields.items():
        default = field.get_default(call_default_factory=True)
        remark = ". ".join(filter(None, (words(about(field).meaning), _alternatives(field))))
        yield f"# {key}: {remark}" if default is None else f"# {key} = {toml_value(default)}  # {remark}"


def _alternatives(field: FieldInfo) -> str:
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    others = [toml_value(choice) for choice in choices if choice != field.default]
    return f"Or {', '.join(others)}" if others else ""


def _source(source: Found) -> str:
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
