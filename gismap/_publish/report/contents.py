"""The sections of a study's report, and of a comparison's."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from geopandas import GeoDataFrame

from gismap._catalogue import words
from gismap._maps.calculation import Calculation
from gismap._publish.records import MODEL_TITLES, Record, ScenarioRecords, comparison_title
from gismap._publish.report.atlas import Atlas
from gismap._publish.report.basis import inputs_blocks, methods_blocks, warnings_blocks
from gismap._publish.report.blocks import Block, Items, Pictures, Text
from gismap._publish.report.changes import (
    change_in_words,
    change_maps,
    change_tables,
    receiver_changes,
    scenario_blocks,
)
from gismap._publish.report.findings import findings_blocks
from gismap._publish.report.frame import Frame
from gismap._publish.report.levels import flag_maps, level_maps, receiver_tables
from gismap._publish.report.limits import limits_blocks
from gismap._publish.report.measured import measured_blocks
from gismap._publish.report.page import write_page
from gismap._publish.tables import in_english


def write_report(
    calculation: Calculation, folder: Path, record: Record, scenarios: list[ScenarioRecords], frame: Frame
) -> None:
    layers, receivers, atlas = calculation.plan.site.inputs.layers, calculation.receivers, Atlas(frame)
    # Without a grid, the record describes no level.
    specs = {
        spec.name: {**vars(spec), "title": words(spec.title), "method": words(spec.method)}
        for model in calculation.plan.models.values()
        for spec in model.maps
    }
    record = {**record, "specs": specs}
    backdrop, assessed = atlas.backdrop(layers), calculation.layers.get("buildings")
    buildings = assessed.features if assessed else None
    tables = {name: in_english(table) for name, table in calculation.tables.items()}
    sections = {
        "Findings": findings_blocks(record, receivers),
        "Maps": [Pictures([atlas.site_plan(layers, backdrop)]), *level_maps(folder, record, atlas, backdrop)],
        "Against the limits": limits_blocks(folder, record, tables, buildings, atlas, backdrop),
        "Scenarios": scenario_blocks(folder, scenarios, specs, atlas),
        "Receivers": receiver_tables(record, receivers),
        "Predicted against measured": measured_blocks(record),
        "Inputs": inputs_blocks(record, layers.get("roads")),
        "Methods": methods_blocks(record),
        "Assumptions and warnings": [*warnings_blocks(record), *flag_maps(folder, record, atlas, backdrop)],
    }
    subtitle = " · ".join(MODEL_TITLES.get(model, model) for model in record["models"])
    write_page(folder, record["name"], subtitle, record, sections, atlas)


def write_comparison_report(folder: Path, record: Record, layers: Mapping[str, GeoDataFrame], frame: Frame) -> None:
    atlas, verdict = Atlas(frame), change_in_words(record)
    cautions = [warning.partition(": ")[2] for warning in record["warnings"]]
    cautions.append("These are predictions. The report of each result has its inputs, methods and assumptions.")
    sections: dict[str, Iterable[Block]] = {
        "Findings": [
            Text(verdict[0].upper() + verdict[1:], lead=True),
            Items([f"Before: {record['before']}", f"After: {record['after']}"]),
            *change_tables(record, record["levels"]),
            Items(cautions, "Before you rely on these figures"),
        ],
        "Maps": change_maps(folder, record, atlas, atlas.backdrop(layers)),
        "Receivers": receiver_changes(folder, record, record["levels"]),
    }
    write_page(folder, comparison_title(record), "Comparison of two results", record, sections, atlas)
