"""What the results rest on: inputs, methods, settings, assumptions and warnings."""

import json
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from geopandas import GeoDataFrame

from gismap._catalogue import words
from gismap._publish.input_copies import FILE
from gismap._publish.records import MODEL_TITLES, Record
from gismap._publish.report.blocks import MISSING, Block, Heading, Items, Table, Text, number, sentences, shortened
from gismap._study.section import about
from gismap._study.study import Study

_MOST_ROADS = 30
_KINDS = {
    "doubt": "Doubts",
    "range": "Methods used beyond their range",
    "repair": "Repairs to the input",
    "default": "Assumptions and defaults",
}


def inputs_blocks(record: Record, roads: GeoDataFrame | None) -> Iterator[Block]:
    rows = []
    for name, file in record["inputs"].items():
        source = ", layer ".join(filter(None, (file["path"] or "given from Python", file["layer"])))
        layer = f"{name.rstrip('+')}{', added' * name.endswith('+')}"
        rows.append([layer, source, file["crs"] or MISSING, (file["sha256"] or MISSING)[:12], number(file["features"])])
    yield Table(
        "Layers",
        ["Layer", "File", "CRS", "SHA-256 begins", "Features"],
        rows,
        words=4,
        note=f"The whole checksums are in run.json, and the layers as they were used are in {FILE}.",
    )
    if roads is not None:
        yield _traffic(roads, list(record["settings"]["periods"]))


def methods_blocks(record: Record) -> Iterator[Block]:
    settings = record["settings"]
    texts = tomllib.loads(Path(__file__).with_name("methods.toml").read_text(encoding="utf-8"))
    for model, names in record["models"].items():
        yield Heading(f"{MODEL_TITLES.get(model, model)}: {record['specs'][names[0]]['method']}")
        yield Text(texts.get(model) or texts.get(f"{model}.{settings.get(model, {}).get('method')}", ""))
        if model == "noise" and settings["noise"]["percentiles"]:
            yield Text(texts[f"percentiles.{settings['noise']['percentile_method']}"])
    if assessment := record.get("assessment"):
        yield Heading("Assessment")
        yield Items(assessment["method"])
    used = ["grid", "site", *("lowfreq" if model == "bridge" else model for model in record["models"])]
    rows = [
        [f"periods.{name}", f"{start:g} to {end:g}", "Clock hours"]
        for name, (start, end) in settings["periods"].items()
    ]
    for section in dict.fromkeys(used + ["assessment"] * bool(assessment)):
        rows += _settings(section, settings[section]) if section in settings else []
    for name, layer in settings["layers"].items():
        options = {key: value for key, value in layer.items() if key not in ("path", "layer") and value}
        rows += [[f"layers.{name}.{key}", _shown(value), ""] for key, value in options.items()]
    rows += [[f"coefficients.{name}", _shown(own), "The study's own"] for name, own in settings["coefficients"].items()]
    yield Heading("Settings")
    yield Table("Settings, defaults included", ["Key", "Value", "Meaning"], rows, words=3)


def warnings_blocks(record: Record) -> Iterator[Block]:
    by_kind: dict[str, list[str]] = {title: [] for title in _KINDS.values()}
    for warning in record["warnings"]:
        kind, _, message = warning.partition(": ")
        by_kind[_KINDS.get(kind, "Doubts")].append(message if kind in _KINDS else warning)
    by_kind["Constants that are unverified, or assumed by gismap"] = record["unverified_constants"]
    for title, messages in by_kind.items():
        if messages:
            yield from (Heading(title), Items(messages))
    if not any(by_kind.values()):
        yield Text("There are none.")


def _traffic(roads: GeoDataFrame, periods: list[str]) -> Table:
    def column(kinds: list[str], period: str) -> Any:
        return sum(roads[f"{kind}_{period}"] for kind in kinds)

    classes = {"light": ["light"], "heavy": ["heavy", "medium"], "two-wheeled": ["motorcycles", "mopeds"]}
    if not any(column(classes["two-wheeled"], period).any() for period in periods):
        del classes["two-wheeled"]
    total: Any = sum(column(kinds, period) for kinds in classes.values() for period in periods)
    order = total.sort_values(ascending=False, kind="stable").index
    features = roads.loc[order].drop_duplicates("feature")
    shown = features.head(_MOST_ROADS)
    columns = {"Road": shown["feature"].astype(str), "Name": shown["name"], "Structure": shown["structure"]}
    columns["Lanes"] = map(number, shown["lanes"])
    for period in periods:
        flows = zip(*(column(kinds, period)[shown.index] for kinds in classes.values()), strict=True)
        columns[f"Vehicles/h, {period}"] = [" / ".join(number(v, int(0 < v < 10)) for v in flow) for flow in flows]
        columns[f"km/h, {period}"] = map(number, shown[f"speed_{period}"])
    note = sentences(
        f"Vehicles are {' / '.join(classes)}, both directions together; heavy includes medium.",
        shortened(len(shown), len(features), "the busiest", FILE),
    )
    return Table("Traffic", list(columns), list(zip(*columns.values(), strict=True)), 3, note)


def _settings(section: str, values: Record) -> Iterator[list[str]]:
    """Without those that are not set, and those whose description begins with a method that is not in use."""
    fields = type(Study.model_fields[section].get_default(call_default_factory=True)).model_fields
    unused = set(get_args(fields["method"].annotation)) - {values["method"]} if "method" in values else set()
    for key, value in values.items():
        meaning = words(about(fields[key]).meaning)
        if key != "enabled" and value not in (None, [], {}) and about(fields[key]).method not in unused:
            yield [f"{section}.{key}", _shown(value), meaning]


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
