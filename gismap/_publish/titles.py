"""Titles that the report and the QGIS project share."""

from gismap._message import Message, Text
from gismap._publish.record import ComparisonRecord, Record

_MODEL_TITLES = {
    "noise": Message("report.model_noise"),
    "vibration": Message("report.model_vibration"),
    "bridge": Message("report.model_bridge"),
    "lowfreq": Message("report.model_lowfreq"),
}


def model_title(model: str) -> Text:
    return _MODEL_TITLES.get(model, model)


def marked(title: Text, record: Record) -> Text:
    """Says so if the results are those of a screening study."""
    return Message("assumed.screening_title", title=title) if record.provenance.screening else title


def comparison_title(record: ComparisonRecord) -> Message:
    if record.after == record.before:
        return Message("compare.title_same_study", name=record.after)
    if record.after.startswith(f"{record.before}: "):  # how a scenario is named after its study
        return Message("compare.title_scenario", name=record.after)
    return Message("compare.title", after=record.after, before=record.before)
