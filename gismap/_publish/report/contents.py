"""The sections of a study's report, and of a comparison's."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from geopandas import GeoDataFrame

from gismap._catalogue import phrase, words
from gismap._maps.calculation import Calculation
from gismap._message import Message
from gismap._notes.ranking import MOST_LINES, leading
from gismap._publish.record import ComparisonRecord, RunRecord
from gismap._publish.report.atlas import Atlas
from gismap._publish.report.basis import inputs_blocks, warnings_blocks
from gismap._publish.report.blocks import Block, Items, Pictures, Text, sentences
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
from gismap._publish.report.methods import methods_blocks
from gismap._publish.report.page import write_page
from gismap._publish.titles import comparison_title, model_title


def write_report(calculation: Calculation, folder: Path, record: RunRecord, frame: Frame) -> None:
    layers = calculation.plan.site.inputs.layers
    receivers = calculation.receivers
    buildings = calculation.layers["buildings"].features if "buildings" in calculation.layers else None
    atlas = Atlas(frame)
    backdrop = atlas.backdrop(layers)
    sections: dict[Message, Iterable[Block]] = {
        Message("report.findings"): findings_blocks(record, receivers),
        Message("report.maps"): [
            Pictures([atlas.site_plan(layers, backdrop)]),
            *level_maps(folder, record, atlas, backdrop),
        ],
        Message("report.against_limits"): limits_blocks(folder, record, calculation.tables, buildings, atlas, backdrop),
        Message("report.scenarios"): scenario_blocks(folder, record, atlas),
        Message("report.receivers"): receiver_tables(record, receivers),
        Message("report.against_measured"): measured_blocks(record),
        Message("report.inputs"): inputs_blocks(record, layers.get("roads")),
        Message("report.methods"): methods_blocks(record),
        Message("report.assumptions_and_warnings"): [
            *warnings_blocks(record.notes, record.unverified_constants),
            *flag_maps(folder, record, atlas, backdrop),
        ],
    }
    subtitle = " · ".join(words(model_title(model)) for model in record.models)
    write_page(folder, record.name, subtitle, record, sections, atlas)


def write_comparison_report(
    folder: Path, record: ComparisonRecord, layers: Mapping[str, GeoDataFrame], frame: Frame
) -> None:
    atlas = Atlas(frame)
    titles = {name: change.title for name, change in record.levels.items()}
    verdict = change_in_words(record)
    first_notes = leading(record.notes, MOST_LINES - 1)  # the last line is the reminder
    rest = len(record.notes) - len(first_notes)
    reminder = sentences(
        Message("report.comparison_is_predicted"),
        Message("report.more_comparison_warnings", count=rest) if rest else None,
    )
    sections: dict[Message, Iterable[Block]] = {
        Message("report.findings"): [
            Text(verdict[0].upper() + verdict[1:], lead=True),
            Items([phrase("report.study_before", name=record.before), phrase("report.study_after", name=record.after)]),
            *change_tables(record, titles),
            Items([*(words(note.message) for note in first_notes), reminder], phrase("report.comparison_cautions")),
        ],
        Message("report.maps"): change_maps(folder, record, atlas, atlas.backdrop(layers)),
        Message("report.receivers"): receiver_changes(folder, record, titles),
        Message("report.warnings"): warnings_blocks(record.notes) if rest else [],
    }
    write_page(folder, words(comparison_title(record)), phrase("report.comparison"), record, sections, atlas)
