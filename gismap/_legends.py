"""The legends in `layers/styles`.

A style file has `colours`, and either `breaks` between classes or the `values` of categories; `labels`, `opacity`
and `contour_step` are optional. Each label is a code of the catalogue. A map whose style has no `contour_step` gets no
contours.
"""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from gismap._folders import shipped
from gismap._message import Message, Text


@dataclass(frozen=True)
class Style:
    colours: Sequence[str]
    breaks: Sequence[float] = ()
    values: Sequence[int | str] = ()
    labels: Sequence[Message] = ()
    opacity: float = 0.8
    contour_step: float | None = None

    def legend(self, unit: Text = "dB") -> list[Text]:
        """A label for each colour. As in QGIS, a value on a break belongs to the lower class."""
        if self.labels:
            return list(self.labels)
        if not self.breaks:
            return [str(value) for value in self.values]
        return [
            Message("legends.lowest_class", high=self.breaks[0], unit=unit),
            *(Message("legends.class", low=low, high=high, unit=unit) for low, high in pairwise(self.breaks)),
            Message("legends.highest_class", low=self.breaks[-1], unit=unit),
        ]


@cache
def load_style(name: str) -> Style:
    given = tomllib.loads((shipped("layers") / "styles" / f"{name}.toml").read_text(encoding="utf-8"))
    labels = [Message(code) for code in given.pop("labels", ())]
    return Style(labels=labels, **given)
