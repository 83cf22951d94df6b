"""The legends in `layers/styles`.

A style file has `colours`, and either `breaks` between classes or the `values` of categories; `labels`, `opacity`
and `contour_step` are optional. A map whose style has no `contour_step` gets no contours.
"""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from gismap._folders import shipped


@dataclass(frozen=True)
class Style:
    colours: Sequence[str]
    breaks: Sequence[float] = ()
    values: Sequence[int | str] = ()
    labels: Sequence[str] = ()
    opacity: float = 0.8
    contour_step: float | None = None

    def legend(self, unit: str = "dB") -> list[str]:
        """A label for each colour. As in QGIS, a value on a break belongs to the lower class."""
        if self.labels or not self.breaks:
            return list(self.labels or map(str, self.values))
        middle = [f"> {low:g} to {high:g}" for low, high in pairwise(self.breaks)]
        return [f"{text} {unit}".strip() for text in (f"≤ {self.breaks[0]:g}", *middle, f"> {self.breaks[-1]:g}")]


@cache
def load_style(name: str) -> Style:
    return Style(**tomllib.loads((shipped("layers") / "styles" / f"{name}.toml").read_text(encoding="utf-8")))
