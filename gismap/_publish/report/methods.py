"""The section on methods: a paragraph for each model, how the assessment was made, and every setting that applies."""

import json
from collections.abc import Iterator
from typing import Any

from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._publish.record import RunRecord
from gismap._publish.report.blocks import Block, Heading, Items, Table, Text
from gismap._publish.titles import model_title
from gismap._study.section import Section, about
from gismap._study.study import Study

# By the model and its `method` setting, if it has one.
_MODEL_TEXTS = {
    ("noise", "asj"): Message("method_texts.noise_asj"),
    ("noise", "cnossos"): Message("method_texts.noise_cnossos"),
    ("vibration", "pwri-original"): Message("method_texts.vibration_pwri_original"),
    ("vibration", "simulation"): Message("method_texts.vibration_simulation"),
    ("vibration", "pwri-2012"): Message("method_texts.vibration_pwri_2012"),
    ("bridge", None): Message("method_texts.bridge"),
    ("lowfreq", None): Message("method_texts.lowfreq"),
}
_PERCENTILE_TEXTS = {
    "exact": Message("method_texts.percentiles_exact"),
    "gap": Message("method_texts.percentiles_gap"),
}
_AUTOMATIC = ("grid.bounds", "noise.max_distance", "noise.reflections")  # to leave one out is a choice too
_SETTINGS_TABLES = {"bridge": "lowfreq"}  # of the models whose table in the study file has another name


def methods_blocks(record: RunRecord) -> Iterator[Block]:
    study = record.settings
    for model, levels in record.models.items():
        yield Heading(
            phrase("report.model_and_method", model=model_title(model), method=record.specs[levels[0]].method)
        )
        method = getattr(_settings_of(study, model), "method", None)
        yield Text(words(_MODEL_TEXTS.get((model, method), "")))
        if model == "noise" and study.noise.percentiles:
            yield Text(words(_PERCENTILE_TEXTS[study.noise.percentile_method]))
    if record.assessment:
        yield Heading(phrase("report.assessment"))
        yield Items([words(sentence) for sentence in record.assessment.method])
    yield Heading(phrase("report.settings"))
    header = [phrase("report.setting_key"), phrase("report.setting_value"), phrase("report.setting_meaning")]
    yield Table(phrase("report.settings_table"), header, list(_setting_rows(record)), words=3)


def _settings_of(study: Study, table: str) -> Section | None:
    return getattr(study, table, None)


def _setting_rows(record: RunRecord) -> Iterator[list[str]]:
    """Key, value and meaning."""
    study = record.settings
    for name, (start, end) in study.periods.items():
        yield [f"periods.{name}", phrase("report.period_hours", start=start, end=end), phrase("report.clock_hours")]
    tables = ["grid", "site", *(_SETTINGS_TABLES.get(model, model) for model in record.models)]
    if record.assessment:
        tables.append("assessment")
    for table in dict.fromkeys(tables):
        if settings := _settings_of(study, table):
            yield from _section_rows(table, settings)
    given = study.model_dump(mode="json", include={"layers", "coefficients"})
    for name, options in given["layers"].items():
        for key, value in options.items():
            if value and key not in ("path", "layer"):  # the table of inputs has those two
                yield [f"layers.{name}.{key}", _shown(value), ""]
    for model, coefficients in given["coefficients"].items():
        yield [f"coefficients.{model}", _shown(coefficients), phrase("report.own_coefficients")]


def _section_rows(table: str, settings: Section) -> Iterator[list[str]]:
    """Without the settings that do nothing unless they are set, and those of a method that is not in use."""
    method_in_use = getattr(settings, "method", None)
    for key, value in settings.model_dump(mode="json").items():
        if key == "enabled" or (value in (None, [], {}) and f"{table}.{key}" not in _AUTOMATIC):
            continue
        meaning, method = about(type(settings).model_fields[key])
        if method in (None, method_in_use):
            yield [f"{table}.{key}", _shown(value), words(meaning)]


def _shown(value: Any) -> str:
    """Much as it is typed in the study file."""
    if value is None:
        return phrase("report.not_given")
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
