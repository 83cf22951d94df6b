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
# Chosen by eye, for a plan that can still be read.
_MOST_RECEIVERS = 80  # with more, none is named
_MOST_ROADS = 5  # the widest and longest
_MOST_ZONES = 30  # the largest
_LONGEST = 24  # letters
_GAP = 10  # drawing units between a point and a name beside it


class Label(NamedTuple):
    text: str
    x: float  # of its middle
    y: float
    colour: str


def ems(text: str) -> float:
    """About how wide it is."""
    return sum(1 if east_asian_width(letter) in "WF" else 0.6 for letter in text)


def place_labels(layers: Mapping[str, GeoDataFrame], frame: Frame) -> list[Label]:
    page = shapely.box(0, 0, WIDTH, frame.height)
    scale_bar = shapely.box(0, frame.height - 70, 330, frame.height)  # both as pictures.html draws them
    north_arrow = shapely.box(WIDTH - 70, 0, WIDTH, 95)
    taken = [scale_bar, north_arrow]
    placed = []
    for layer, name, anchor in _wanted(layers, frame):
        text = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…"
        half = SIZE * ems(text) / 2
        x, y = frame.to_page(shapely.get_coordinates(anchor))[0]
        beside = [(half + _GAP, 0), (-half - _GAP, 0)]
        above_or_below = [(0, -SIZE), (0, SIZE)]
        # A receiver's name must not cover its marker.
        shifts = [*beside, *above_or_below] if layer == "receivers" else [(0, 0), *above_or_below, *beside]
        for right, down in shifts:
            box = shapely.box(x + right - half, y + down - SIZE / 2, x + right + half, y + down + SIZE / 2)
            if page.contains(box) and not shapely.intersects(box, taken).any():
                taken.append(box)
                placed.append(Label(text, round(x + right, 1), round(y + down, 1), LOOKS[layer].colour))
                break
    return placed


def _wanted(layers: Mapping[str, GeoDataFrame], frame: Frame) -> Iterator[tuple[str, str, shapely.Point]]:
    """Layer, name and place, the most wanted first."""
    if "receivers" in layers and len(layers["receivers"]) <= _MOST_RECEIVERS:
        receivers = layers["receivers"]
        for name, point in zip(receivers["feature"], receivers.geometry, strict=True):
            yield "receivers", str(name), point
    if "roads" in layers:
        roads = layers["roads"]
        lines = shapely.clip_by_rect(roads.geometry.to_numpy(), *frame.bounds)
        sizes = shapely.length(lines) * roads["lanes"].to_numpy() ** 3  # a short piece of a main road beats a long lane
        for name, row in _largest(roads["name"].to_numpy(), sizes, _MOST_ROADS).items():
            yield "roads", name, lines[row].interpolate(0.5, normalized=True)
    if "zones" in layers:
        zones = layers["zones"]
        names = zones["name"].where(zones["name"] != "", zones["feature"]).to_numpy()
        areas = shapely.clip_by_rect(zones.geometry.to_numpy(), *frame.bounds)
        for name, row in _largest(names, shapely.area(areas), _MOST_ZONES).items():
            yield "zones", name, shapely.point_on_surface(areas[row])


def _largest(names: np.ndarray, sizes: np.ndarray, most: int) -> dict[str, int]:
    """The row of each name's largest feature, for the names of the largest features."""
    rows: dict[str, int] = {}
    for row in np.argsort(-sizes, kind="stable"):
        if sizes[row] and names[row] and len(rows) < most:
            rows.setdefault(str(names[row]), int(row))
    return rows
