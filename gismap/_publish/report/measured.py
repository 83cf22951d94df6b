"""Predicted against measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from gismap._publish.records import Record
from gismap._publish.report.blocks import Block, Pictures, Table, Text, counted, level, shortened, signed

_SIDE = 300  # of a plot, in its drawing units
_NEAR = 3  # dB
_MOST_ROWS, _MOST_POINTS, _MOST_NAMED = 40, 2000, 15


@dataclass(frozen=True)
class Plot:
    """Both axes have the same scale. Places are distances from the lower left corner."""

    kind: ClassVar[str] = "plot"
    side: ClassVar[int] = _SIDE
    caption: str
    note: str
    ticks: list[tuple[int, float]]  # level and place
    points: list[tuple[str, float, float]]  # name, measured and predicted
    near: float


def measured_blocks(record: Record) -> Iterator[Block]:
    compared = record.get("measured", {}).values()
    if not compared:
        return
    yield Text("A residual is predicted minus measured, so a positive bias means that the prediction is too high.")
    yield Table(
        "Agreement with the measurements, dB",
        ["Level", "Receivers", "Bias", "Root mean square", "Largest residual"],
        [[e["title"], f"{e['count']:,}", signed(e["bias"]), level(e["rmse"]), signed(e["largest"])] for e in compared],
    )
    yield Pictures([_plot(entry) for entry in compared], small=True)
    points = [(entry["title"], point) for entry in compared for point in entry["points"]]
    if len(points) > _MOST_ROWS:
        points.sort(key=lambda pair: -abs(pair[1]["residual"]))
    yield Table(
        "Residuals, dB",
        ["Receiver", "Level", "Measured", "Predicted", "Residual"],
        [
            [str(point["id"]), title, level(point["measured"]), level(point["predicted"]), signed(point["residual"])]
            for title, point in points[:_MOST_ROWS]
        ],
        words=2,
        note=shortened(_MOST_ROWS, len(points), "the largest", "measured.csv"),
    )


def agreement(entry: Record) -> str:
    side = "above" if entry["bias"] > 0 else "below"
    return (
        f"{entry['title']}: at {counted(entry['count'], 'receiver')} the prediction is on average "
        f"{abs(entry['bias']):.1f} dB {side} the measured level. "
        f"The largest difference is {signed(entry['largest'])} dB."
    )


def _plot(entry: Record) -> Plot:
    points = sorted(entry["points"], key=lambda point: -abs(point["residual"]))[:_MOST_POINTS]
    levels = [point[key] for point in points for key in ("measured", "predicted")]
    step = 5 * math.ceil((max(levels) - min(levels) + 1) / 40)
    low, high = step * math.floor((min(levels) - 2) / step), step * math.ceil((max(levels) + 2) / step)

    def place(value: float) -> float:
        return round(_SIDE * (value - low) / (high - low), 1)

    return Plot(
        entry["title"],
        f"On the solid line both agree; the dashed lines are {_NEAR} dB from it. "
        + shortened(len(points), entry["count"], "the farthest", "measured.csv"),
        [(tick, place(tick)) for tick in range(low, high + 1, step)],
        [
            (str(point["id"])[:12] * (len(points) <= _MOST_NAMED), place(point["measured"]), place(point["predicted"]))
            for point in points
        ],
        place(low + _NEAR),
    )
