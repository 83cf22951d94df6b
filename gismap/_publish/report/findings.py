"""The first page: what was found, and what a reader must know before relying on it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from geopandas import GeoDataFrame

from gismap._assess.findings import AssessmentFindings, CriterionFindings, HomeTotals
from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._notes import Kind, Note
from gismap._notes.ranking import MOST_LINES, leading
from gismap._publish.guessed import guessed_lines, headline
from gismap._publish.record import RunRecord
from gismap._publish.report.blocks import (
    MISSING,
    Block,
    Cell,
    Column,
    Items,
    Table,
    Text,
    count_over,
    excess,
    hectares,
    level,
    sentences,
    share,
)
from gismap._publish.report.changes import change_in_words
from gismap._publish.report.levels import is_main
from gismap._publish.report.measured import agreement_in_words

_NO_DWELLING = 0.005  # totals are rounded to 0.01, so a smaller difference between them is none
_SENTENCE_ENDS = (".", "?", "。", "？")
_KINDS = {
    Kind.DOUBT: Message("findings.doubt"),
    Kind.RANGE: Message("findings.beyond_range"),
    Kind.REPAIR: Message("findings.repair"),
    Kind.DEFAULT: Message("findings.assumption"),
}


class _Total(NamedTuple):
    """A column of the table of criteria."""

    title: Message
    value: Callable[[CriterionFindings], float | None]
    shown: Callable[[float | None], str | Cell]


_TOTALS = (
    _Total(Message("findings.dwellings_over"), lambda criterion: criterion.dwellings_over, count_over),
    _Total(Message("findings.people_over"), lambda criterion: criterion.people_over, count_over),
    _Total(Message("findings.receivers_over"), lambda criterion: criterion.receivers_over, count_over),
    _Total(Message("findings.land_over"), lambda criterion: criterion.over_area_m2, hectares),
    _Total(Message("findings.land_assessed"), lambda criterion: criterion.assessed_area_m2, hectares),
    _Total(Message("findings.highest_excess"), lambda criterion: criterion.highest_excess, excess),
)


def findings_blocks(record: RunRecord, receivers: GeoDataFrame | None) -> Iterator[Block]:
    if record.scenario:
        changes = [words(change) for change in record.scenario.changes]
        yield Items(changes, phrase("findings.this_scenario", title=record.scenario.title))
    assessment = record.assessment
    if assessment and assessment.criteria:
        partly = Message("findings.some_not_compared") if assessment.not_compared else None
        cut_off = Message("findings.cut_off", places=assessment.cut_off.in_words()) if assessment.cut_off else None
        yield Text(sentences(_verdict(assessment), partly, _left_out(assessment.homes), cut_off), lead=True)
        yield from _guessed(record)
        yield _criteria(assessment)
    else:
        yield Text(phrase("findings.none_compared"), lead=True)
        yield from _guessed(record)
    # Ahead of the table of levels, which grows with the study and would push them off the printed page.
    yield Items(cautions(record.notes, len(record.unverified_constants)), phrase("findings.cautions"))
    yield _highest_levels(record, receivers)
    yield Items(list(_other_findings(record)))


def _guessed(record: RunRecord) -> Iterator[Block]:
    if guessed := record.guessed_traffic:
        yield Items([words(line) for line in guessed_lines(guessed)], words(headline(guessed)))


def cautions(notes: Sequence[Note], unverified_tables: int) -> list[str]:
    """The weightiest warnings, and a last line that points to them all."""
    counts = Counter(note.kind for note in notes)
    pointer = phrase(
        "findings.full_list",
        doubts=counts[Kind.DOUBT],
        ranges=counts[Kind.RANGE],
        repairs=counts[Kind.REPAIR],
        assumptions=counts[Kind.DEFAULT],
        tables=unverified_tables,
    )
    return [*map(_as_sentence, leading(notes, MOST_LINES - 1)), pointer]


def _as_sentence(note: Note) -> str:
    """A warning often begins with a key or a layer's name, which must not get a capital. So its kind goes first."""
    line = phrase("findings.caution", kind=_KINDS[note.kind], warning=note.message)
    return line if line.endswith(_SENTENCE_ENDS) else phrase("findings.with_full_stop", text=line)


def _verdict(assessment: AssessmentFindings) -> Message:
    """In terms of homes if any were judged, and else of land and receivers."""
    criteria = assessment.criteria.values()
    exceeded = [criterion.title for criterion in criteria if criterion.is_exceeded]
    if assessment.homes and assessment.homes.dwellings_judged > _NO_DWELLING:
        return _verdict_on_homes(assessment.homes, exceeded_anywhere=bool(exceeded))
    if exceeded:
        return Message("findings.exceeded_for", levels=exceeded)
    if any(criterion.assessed_area_m2 for criterion in criteria):
        return Message("findings.land_meets")
    return Message("findings.nothing_assessed")


def _verdict_on_homes(homes: HomeTotals, *, exceeded_anywhere: bool) -> Message:
    judged = homes.dwellings_judged
    if not homes.dwellings_over:
        return Message("findings.only_homes_meet" if exceeded_anywhere else "findings.homes_meet", judged=judged)
    return Message(
        "findings.homes_over",
        over=count_over(homes.dwellings_over).text,
        judged=round(judged),
        percentage=share(homes.dwellings_over, judged),
        people=round(homes.people_over),
    )


def _left_out(homes: HomeTotals | None) -> Message | None:
    """This stands beside the verdict, since a warning may not be among the few that are shown."""
    if homes is None:
        return None
    reasons = []
    if homes.dwellings_not_assessed > _NO_DWELLING:
        reasons.append(Message("findings.homes_not_assessed", dwellings=count_over(homes.dwellings_not_assessed).text))
    if homes.dwellings_without_limit > _NO_DWELLING:
        reasons.append(
            Message("findings.homes_without_limit", dwellings=count_over(homes.dwellings_without_limit).text)
        )
    return Message("findings.homes_left_out", dwellings=homes.dwellings, reasons=reasons) if reasons else None


def _criteria(assessment: AssessmentFindings) -> Table:
    criteria = assessment.criteria.values()
    columns = [
        Column(phrase("findings.level"), [words(criterion.title) for criterion in criteria]),
        Column(phrase("findings.hours"), [_hours(criterion) for criterion in criteria]),
    ]
    for total in _TOTALS:
        values = [total.value(criterion) for criterion in criteria]
        if any(value is not None for value in values):
            columns.append(Column(words(total.title), [total.shown(value) for value in values]))
    note = phrase("findings.about_limits", title=assessment.limits.title)
    return Table.of_columns(phrase("findings.limits_table"), columns, words=2, note=note)


def _hours(criterion: CriterionFindings) -> str:
    hours = words(criterion.hours) or MISSING
    return hours if criterion.hours_match else phrase("findings.other_hours", hours=hours)


def _highest_levels(record: RunRecord, receivers: GeoDataFrame | None) -> Table:
    specs = [spec for spec in record.specs.values() if is_main(spec.name)]
    columns = [
        Column(phrase("findings.level"), [words(spec.title) for spec in specs]),
        Column(phrase("findings.unit"), [words(spec.unit) for spec in specs]),
    ]
    note = ""
    if record.maps:
        columns.append(Column(phrase("findings.on_map"), [level(record.maps[spec.name].highest) for spec in specs]))
        note = phrase("findings.about_highest")
    if receivers is not None:
        loudest = [_loudest_receiver(receivers, spec.name) for spec in specs]
        columns.append(Column(phrase("findings.at_receiver"), [level(receivers[spec.name].max()) for spec in specs]))
        columns.append(Column(phrase("findings.receiver"), loudest))
    return Table.of_columns(phrase("findings.highest_table"), columns, words=2, note=note)


def _loudest_receiver(receivers: GeoDataFrame, name: str) -> str:
    levels = receivers[name].dropna()
    return str(receivers["id"][levels.idxmax()]) if len(levels) else MISSING


def _other_findings(record: RunRecord) -> Iterator[str]:
    """A sentence on the roadside count, on each scenario, and on each measured level."""
    roadside = record.assessment.roadside if record.assessment else None
    if roadside and roadside.dwellings_judged > 0:
        yield phrase(
            "findings.roadside",
            judged=round(roadside.dwellings_judged),
            distance=roadside.within_m,
            percentage=share(roadside.meets_both, roadside.dwellings_judged),
        )
    for scenario in (record.scenarios or {}).values():
        yield sentences(
            Message("findings.scenario", title=scenario.title, change=change_in_words(scenario.change)),
            Message("findings.mind_scenario") if scenario.added_notes or scenario.change.notes else None,
        )
    for agreement in (record.measured or {}).values():
        yield agreement_in_words(agreement)
