"""Which stretches of a line layer run along a deck, as opposed to crossing it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._scene.lines import SAME_POINT, chainage, points_along, stretch, without_repeats

_PARALLEL = np.cos(np.radians(20))  # ours: at a wider angle a line crosses
_SHORTEST = 0.05  # m: a shorter piece is an accident of drawing, and is not cut off


class Strip(NamedTuple):
    """A deck in plan."""

    axis: np.ndarray
    half_width: float


class _Span(NamedTuple):
    """A stretch of a line that follows a strip."""

    start: float  # m along the line
    end: float
    offset: float  # of its middle, from the strip's axis
    strip: int


def cut_along(layer: GeoDataFrame, strips: Sequence[Strip], eligible: np.ndarray) -> GeoDataFrame:
    """The layer, with its `eligible` rows cut where they join or leave a strip. `deck` is the strip's number, or -1."""
    lines = layer.geometry.values
    spans: dict[int, list[_Span]] = defaultdict(list)
    for number, strip in enumerate(strips):
        centre = shapely.linestrings(strip.axis[:, :2])
        area = shapely.buffer(centre, strip.half_width, cap_style="flat")
        for row in np.flatnonzero(eligible & shapely.intersects(area, lines)).tolist():
            spans[row] += _spans_along(lines[row], centre, area, number)
    if not any(spans.values()):
        return layer.assign(deck=-1)
    pieces = [
        (row, *piece)
        for row, line in enumerate(lines)
        for piece in (_cut(line, spans[row]) if spans.get(row) else [(line, -1)])
    ]
    rows, geometry, deck = map(list, zip(*pieces, strict=True))
    cut = layer.iloc[rows].reset_index(drop=True)
    return cut.set_geometry(geometry, crs=layer.crs).assign(deck=deck)


def _spans_along(
    line: shapely.LineString, centre: shapely.LineString, area: shapely.Polygon, strip: int
) -> list[_Span]:
    """The stretches of a line that lie in a strip's area and follow its centre."""
    xy = without_repeats(shapely.get_coordinates(line))
    crossings = shapely.points(shapely.get_coordinates(shapely.intersection(line, area.boundary)))
    cuts = np.unique(np.r_[0, shapely.line_locate_point(line, crossings), line.length])
    middles = shapely.points(points_along(xy, (cuts[1:] + cuts[:-1]) / 2))
    travel = np.abs(np.diff(shapely.line_locate_point(centre, shapely.points(points_along(xy, cuts)))))
    follows = shapely.dwithin(area, middles, SAME_POINT) & (travel > _PARALLEL * np.diff(cuts))
    offsets = shapely.distance(centre, middles)
    return [_Span(cuts[piece], cuts[piece + 1], offsets[piece], strip) for piece in np.flatnonzero(follows)]


def _cut(line: shapely.LineString, spans: list[_Span]) -> list[tuple[shapely.LineString, int]]:
    """The line's pieces, each with its strip. Where strips overlap, a piece goes to the one whose axis is nearest."""
    span_start, span_end, span_offset, span_strip = np.array(spans).T
    xyz = without_repeats(shapely.get_coordinates(line, include_z=line.has_z))
    length = chainage(xyz)[-1]
    inner = np.union1d(span_start, span_end)
    inner = inner[(inner > _SHORTEST) & (inner < length - _SHORTEST) & (np.diff(inner, prepend=-1) > _SHORTEST)]
    cuts = np.r_[0, inner, length]
    middles = (cuts[1:, None] + cuts[:-1, None]) / 2
    offset = np.where((span_start < middles) & (middles < span_end), span_offset, np.inf)  # (pieces, spans)
    deck = np.where(np.isfinite(offset).any(axis=1), span_strip[offset.argmin(axis=1)], -1).astype(int)
    starts = np.flatnonzero(np.diff(deck, prepend=-2))
    ends = np.r_[starts[1:], len(deck)]
    return [
        (shapely.linestrings(stretch(xyz, cuts[start], cuts[end])), int(deck[start]))
        for start, end in zip(starts, ends, strict=True)
    ]
