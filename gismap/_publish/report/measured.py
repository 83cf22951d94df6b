"""Predicted against measured."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from gismap._assess.findings import Agreement
from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._publish.record import RunRecord
from gismap._publish.report.blocks import Block, Column, Pictures, Table, Text, level, sentences, signed

_SIDE = 300  # of a plot, in its drawing units
_NEAR = 3  # dB from the line of agreement to the dashed lines: twice or half the energy
_MARGIN = 2  # dB at least, between the points and the frame
_TICK_STEP = 5  # dB, or a multiple of it
_MOST_STEPS = 8  # between ticks, over the range of the points
# What a page has room for.
_MOST_ROWS = 40
_MOST_POINTS = 2000
_MOST_NAMED = 15  # points; with more, the names would cover each other
_LONGEST_NAME = 12  # letters


class Tick(NamedTuple):
    level: int
    place: float


class Dot(NamedTuple):
    name: str
    measured: float  # both are places
    predicted: float


@dataclass(frozen=True)
class Plot:
    """Both axes have the same scale. Places are distances from the lower left corner."""

    kind: ClassVar[str] = "plot"
    side: ClassVar[int] = _SIDE
    caption: str
    note: str
    ticks: list[Tick]
    points: list[Dot]
    near: float  # where the dashed lines meet the axes


def measured_blocks(record: RunRecord) -> Iterator[Block]:
    if not record.measured:
        return
    agreements = record.measured.values()
    yield Text(phrase("report_limits.about_residuals"))
    yield _summary(agreements)
    yield Pictures([_plot(agreement) for agreement in agreements], small=True)
    yield _residuals(agreements)


def agreement_in_words(agreement: Agreement) -> str:
    return phrase(
        "findings.predicted_above" if agreement.bias > 0 else "findings.predicted_below",
        level=agreement.title,
        receivers=agreement.count,
        bias=abs(agreement.bias),
        largest=signed(agreement.largest),
    )


def _summary(agreements: Collection[Agreement]) -> Table:
    columns = [
        Column(phrase("report_limits.level"), [words(each.title) for each in agreements]),
        Column(phrase("report_limits.receivers"), [f"{each.count:,}" for each in agreements]),
        Column(phrase("report_limits.bias"), [signed(each.bias) for each in agreements]),
        Column(phrase("report_limits.rms"), [level(each.rmse) for each in agreements]),
        Column(phrase("report_limits.largest_residual"), [signed(each.largest) for each in agreements]),
    ]
    return Table.of_columns(phrase("report_limits.agreement_table"), columns)


def _residuals(agreements: Collection[Agreement]) -> Table:
    rows = [(agreement.title, point) for agreement in agreements for point in agreement.points]
    note = ""
    if len(rows) > _MOST_ROWS:
        note = phrase("report_limits.only_largest_residuals", shown=_MOST_ROWS, total=len(rows))
        rows = sorted(rows, key=lambda row: -abs(row[1].residual))[:_MOST_ROWS]
    columns = [
        Column(phrase("report_limits.receiver"), [str(point.id) for _, point in rows]),
        Column(phrase("report_limits.level"), [words(title) for title, _ in rows]),
        Column(phrase("report_limits.measured"), [level(point.measured) for _, point in rows]),
        Column(phrase("report_limits.predicted"), [level(point.predicted) for _, point in rows]),
        Column(phrase("report_limits.residual"), [signed(point.residual) for _, point in rows]),
    ]
    return Table.of_columns(phrase("report_limits.residuals_table"), columns, words=2, note=note)


def _plot(agreement: Agreement) -> Plot:
    points = sorted(agreement.points, key=lambda point: -abs(point.residual))[:_MOST_POINTS]
    ticks = _tick_levels([value for point in points for value in (point.measured, point.predicted)])
    low, high = ticks[0], ticks[-1]

    def place(value: float) -> float:
        return round(_SIDE * (value - low) / (high - low), 1)

    def name(receiver: str) -> str:
        return str(receiver)[:_LONGEST_NAME] if len(points) <= _MOST_NAMED else ""

    left_out = Message("report_limits.only_farthest_points", shown=len(points), total=agreement.count)
    return Plot(
        caption=words(agreement.title),
        note=sentences(
            Message("report_limits.about_plot", near=_NEAR), left_out if len(points) < agreement.count else None
        ),
        ticks=[Tick(tick, place(tick)) for tick in ticks],
        points=[Dot(name(point.id), place(point.measured), place(point.predicted)) for point in points],
        near=place(low + _NEAR),
    )


def _tick_levels(levels: list[float]) -> range:
    """From one end of an axis to the other."""
    extent = max(levels) - min(levels) + 1  # never 0
    step = _TICK_STEP * math.ceil(extent / (_TICK_STEP * _MOST_STEPS))
    low = step * math.floor((min(levels) - _MARGIN) / step)
    high = step * math.ceil((max(levels) + _MARGIN) / step)
    return range(low, high + 1, step)
