"""Which stretches of a line layer run along a deck, as opposed to crossing it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._scene.lines import chainage, points_along, stretch, without_repeats

_PARALLEL = np.cos(np.radians(20))  # ours: at a wider angle a line crosses
_SHORTEST = 0.05  # m


def cut_along(layer: GeoDataFrame, strips: Sequence[tuple[np.ndarray, float]], eligible: np.ndarray) -> GeoDataFrame:
    """The layer cut where it joins or leaves a strip (axis, half width). `deck` is that strip's number, or -1."""
    lines = layer.geometry.values
    spans: dict[int, list[tuple[float, float, float, int]]] = defaultdict(list)
    for number, (axis, half_width) in enumerate(strips):
        centre = shapely.linestrings(axis[:, :2])
        area = shapely.buffer(centre, half_width, cap_style="flat")
        for row in np.flatnonzero(eligible & shapely.intersects(area, lines)).tolist():
            spans[row] += [(*span, number) for span in _spans_along(lines[row], centre, area)]
    if not any(spans.values()):
        return layer.assign(deck=-1)
    pieces = [
        (row, *piece)
        for row, line in enumerate(lines)
        for piece in (_cut(line, np.array(spans[row])) if spans.get(row) else [(line, -1)])
    ]
    rows, geometry, deck = map(list, zip(*pieces, strict=True))
    cut = layer.iloc[rows].reset_index(drop=True)
    return cut.set_geometry(geometry, crs=layer.crs).assign(deck=deck)


def _spans_along(
    line: shapely.LineString, centre: shapely.LineString, area: shapely.Polygon
) -> list[tuple[float, float, float]]:
    """Start, end and distance from the centre, of each stretch in the area that follows the centre."""
    xy = without_repeats(shapely.get_coordinates(line))
    crossings = shapely.points(shapely.get_coordinates(shapely.intersection(line, area.boundary)))
    cuts = np.unique(np.r_[0, shapely.line_locate_point(line, crossings), line.length])
    middles = shapely.points(points_along(xy, (cuts[1:] + cuts[:-1]) / 2))
    travel = np.abs(np.diff(shapely.line_locate_point(centre, shapely.points(points_along(xy, cuts)))))
    along = shapely.dwithin(area, middles, 1e-6) & (travel > _PARALLEL * np.diff(cuts))
    return list(zip(cuts[:-1][along], cuts[1:][along], shapely.distance(centre, middles)[along], strict=True))


def _cut(line: shapely.LineString, spans: np.ndarray) -> list[tuple[shapely.LineString, int]]:
    xyz = without_repeats(shapely.get_coordinates(line, include_z=line.has_z))
    length = chainage(xyz)[-1]
    inner = np.unique(spans[:, :2])
    inner = inner[(inner > _SHORTEST) & (inner < length - _SHORTEST) & (np.diff(inner, prepend=-1) > _SHORTEST)]
    cuts = np.r_[0, inner, length]
    middles = (cuts[1:, None] + cuts[:-1, None]) / 2
    offset = np.where((spans[:, 0] < middles) & (middles < spans[:, 1]), spans[:, 2], np.inf)
    deck = np.where(np.isfinite(offset).any(axis=1), spans[offset.argmin(axis=1), 3], -1).astype(int)
    starts = np.flatnonzero(np.diff(deck, prepend=-2))
    ends = np.r_[starts[1:], len(deck)]
    return [
        (shapely.linestrings(stretch(xyz, cuts[start], cuts[end])), int(deck[start]))
        for start, end in zip(starts, ends, strict=True)
    ]
