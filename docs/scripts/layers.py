"""Writes docs/guide/layers.md from the declarations in layers/. With --print, prints it instead."""

import sys
from collections.abc import Iterator
from pathlib import Path

from gismap._catalogue import english
from gismap._read.schema import FieldSpec, LayerSpec, layer_specs

INTRODUCTION = """\
<!-- Made from layers/*.toml by docs/scripts/layers.py. -->
# Layers and fields

[Input](input.md) says how files are read, and how to name your own columns.

- `height` is above the local ground, and `elevation` is absolute. Traffic is both directions together.
- A field marked *period* can differ by period: `heavy_night` overrides `heavy` at night.
- A field marked *octave* can differ by band: `absorption_63` ... `absorption_8000` override `absorption`.
- A value outside the stated range is an error.
"""
GEOMETRY = {"point": "Points", "line": "Lines", "polygon": "Polygons", "any": "Any geometry", "none": "A table"}


def page() -> str:
    return INTRODUCTION + "".join(f"{line}\n" for name, spec in layer_specs().items() for line in section(name, spec))


def section(name: str, spec: LayerSpec) -> Iterator[str]:
    needs = f" Needs {spec.needs}." if spec.needs else ""
    yield from ("", f"## {name}", "", f"{spec.description}. {GEOMETRY[spec.geometry]}.{needs}", "")
    yield "| Field | Meaning | Values | Default | Also read as |"
    yield "|---|---|---|---|---|"
    # A run of bands takes one row.
    runs: list[list[str]] = []
    for key, field in spec.fields.items():
        if name == "traffic" and field.numeric:
            continue
        if runs and key[-1].isdigit() and spec.fields[runs[-1][0]].description == field.description:
            runs[-1].append(key)
        else:
            runs.append([key])
    for run in runs:
        field = spec.fields[run[0]]
        names = f"`{run[0]}`" if len(run) == 1 else f"`{run[0]}`, `{run[1]}` ... `{run[-1]}`"
        marks = " *period*" * field.by_period + " *octave*" * field.by_octave
        default = "" if field.default is None else f"{field.written_default()} {field.unit}".strip()
        aliases = ", ".join((*field.aliases, *field.scaled_aliases)) + " ..." * (len(run) > 1 and bool(field.aliases))
        yield f"| {names}{marks} | {field.description} | {values(field)} | {default} | {aliases} |"


def values(field: FieldSpec) -> str:
    if field.suggestions:
        return ", ".join(f"`{name}`" for name in field.suggestions)
    if field.type == "choice":
        return ", ".join(
            f"`{name}`" + f" ({', '.join(others)})" * bool(others) for name, others in field.choices.items()
        )
    kind = {"yes_no": "yes, no", "text": "text", "file": "a path"}.get(field.type)
    return kind or english(field.allowed_range() or field.unit)


if __name__ == "__main__":
    if "--print" in sys.argv:
        sys.stdout.buffer.write(page().encode())
    else:
        (Path(__file__).parents[1] / "guide" / "layers.md").write_text(page(), encoding="utf-8", newline="\n")
