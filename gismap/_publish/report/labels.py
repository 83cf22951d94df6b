"""Names on the site plan. One that would cover another, or leave the frame, is left out."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from unicodedata import east_asian_width

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._publish.input_looks import LOOKS
from gismap._publish.report.frame import WIDTH, Frame

SIZE = 19  # of the letters, in drawing units
_MOST = {"receivers": 80, "roads": 5, "zones": 30}  # the widest and longest roads, and the largest zones
_LONGEST = 24  # letters


class Label(NamedTuple):
    text: str
    x: float  # of its middle
    y: float
    colour: str


def ems(text: str) -> float:
    """About how wide it is."""
    return sum(1 if east_asian_width(letter) in "WF" else 0.6 for letter in text)


def place_labels(layers: Mapping[str, GeoDataFrame], frame: Frame) -> list[Label]:
    placed, page = [], shapely.box(0, 0, WIDTH, frame.height)
    taken = [
        shapely.box(0, frame.height - 70, 330, frame.height),
        shapely.box(WIDTH - 70, 0, WIDTH, 95),
    ]  # scale, north
    for layer, name, anchor in _wanted(layers, frame):
        text = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…"
        half = SIZE * ems(text) / 2
        x, y = frame.to_page(shapely.get_coordinates(anchor))[0]
        beside = [(half + 10, 0), (-half - 10, 0), (0, -SIZE), (0, SIZE)]
        for right, down in beside if layer == "receivers" else [(0, 0), *beside[2:], *beside[:2]]:
            box = shapely.box(x + right - half, y + down - SIZE / 2, x + right + half, y + down + SIZE / 2)
            if page.contains(box) and not shapely.intersects(box, taken).any():
                taken.append(box)
                placed.append(Label(text, round(x + right, 1), round(y + down, 1), LOOKS[layer].colour))
                break
    return placed


def _wanted(layers: Mapping[str, GeoDataFrame], frame: Frame) -> Iterator[tuple[str, str, shapely.Point]]:
    for layer in (layer for layer in _MOST if layer in layers):
        features, most = layers[layer], _MOST[layer]
        if layer == "receivers":
            names = features["feature"] if len(features) <= most else []
            yield from ((layer, str(name), point) for name, point in zip(names, features.geometry, strict=False))
            continue
        names = (
            features["name"].where(features["name"] != "", features["feature"] if layer == "zones" else "").to_numpy()
        )
        inside = shapely.clip_by_rect(features.geometry.to_numpy(), *frame.bounds)
        sizes = shapely.length(inside) * features["lanes"].to_numpy() ** 3 if layer == "roads" else shapely.area(inside)
        largest: dict[str, int] = {}
        for row in np.argsort(-sizes, kind="stable"):
            if sizes[row] and names[row] and len(largest) < most:
                largest.setdefault(str(names[row]), int(row))
        for name, row in largest.items():
            on_line = layer == "roads" and inside[row].interpolate(0.5, normalized=True)
            yield layer, name, on_line or shapely.point_on_surface(inside[row])
