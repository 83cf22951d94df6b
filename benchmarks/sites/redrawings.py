"""Other ways to draw the same site."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from benchmarks.sites.records import Line, Site, carriageway_offset

JITTER = 0.3  # m
GAP = 1.0  # m: the widest gap or overlap between two pieces
_SHORTEST = 6.0  # m, of a piece
_FLOWS = ("light_day", "heavy_day", "light_night", "heavy_night")


def split(site: Site, rng: np.random.Generator, gap: float = GAP) -> Site:
    """Bridges are cut at their piers where these are known, roads there and at random, and walls without gaps."""
    bridges, piers = [], []
    for bridge in site.bridges:
        spans = np.array(bridge.fields["spans"] or ())
        cuts = np.cumsum(spans)[:-1] if len(spans) else _random_cuts(bridge, rng)
        if len(spans) and rng.random() < 0.5:  # else span by span
            cuts = cuts[rng.random(len(cuts)) < 0.5]
        piers += list(shapely.points(bridge.points_at(cuts)[:, :2]))
        firsts = [0, *np.searchsorted(np.cumsum(spans), cuts + 1), len(spans)]
        for piece, (first, last) in zip(_pieces(bridge, cuts, gap, rng), pairwise(firsts), strict=True):
            clearance = round(site.ground.mean_gap(piece.xyz) - piece.fields["depth"], 2)
            # A piece at the rim of a valley may lie in the ground, but a clearance has to be positive.
            bridges.append(piece.changed(clearance=max(clearance, 0.05), spans=tuple(spans[first:last]) or None))
    roads = []
    for road in site.roads:
        cuts = _random_cuts(road, rng)
        if piers and rng.random() < 0.6:
            on_road = [pier for pier in piers if road.plan.distance(pier) < 12]
            cuts = _spaced(road, [*shapely.line_locate_point(road.plan, on_road), *cuts])
        roads += [_with_own_height(site, piece) for piece in _pieces(road, cuts, gap, rng)]
    walls = [piece for wall in site.walls for piece in _pieces(wall, _random_cuts(wall, rng), 0.0, rng)]
    return replace(site, roads=roads, bridges=bridges, walls=walls)


def _with_own_height(site: Site, road: Line) -> Line:
    """A viaduct's is its mean above the ground. An earthwork keeps its nominal height, within which it ramps."""
    if road.fields["structure"] != "viaduct" or road.fields["height"] is None:
        return road
    return road.changed(height=max(round(site.ground.mean_gap(road.xyz), 2), 0.05))


def _random_cuts(line: Line, rng: np.random.Generator) -> np.ndarray:
    length = line.chainage[-1]
    return _spaced(line, list(rng.uniform(0, length, 1 + rng.poisson(length / 120))))


def _spaced(line: Line, wanted: list[float]) -> np.ndarray:
    """In order, without those that would leave a very short piece. The first are preferred."""
    kept = [0.0, line.chainage[-1]]
    for cut in wanted:
        if np.abs(np.array(kept) - cut).min() > _SHORTEST:
            kept.append(cut)
    return np.sort(kept[2:])


def _pieces(line: Line, cuts: np.ndarray, gap: float, rng: np.random.Generator) -> list[Line]:
    along = line.chainage
    half_gaps = rng.uniform(-gap, gap, len(cuts)) / 2 * (rng.random(len(cuts)) < 0.75)
    pieces = []
    for start, end in zip([0, *(cuts + half_gaps)], [*(cuts - half_gaps), along[-1]], strict=True):
        # Jitter could swap two vertices that are closer, and fold the line.
        inner = along[(along > start + 1) & (along < end - 1)]
        pieces.append(Line(line.points_at(np.r_[start, inner, end]), line.fields))
    return pieces


def reverse(site: Site, rng: np.random.Generator) -> Site:
    def turned(line: Line) -> Line:
        spans = {"spans": line.fields["spans"][::-1]} if line.fields.get("spans") else {}
        return Line(line.xyz[::-1], line.fields | spans)

    def some(lines: list[Line]) -> list[Line]:
        free = [number for number, line in enumerate(lines) if not line.fields.get("oneway")]
        chosen = rng.permutation(free)[: (len(free) + 1) // 2]
        return [turned(line) if number in chosen else line for number, line in enumerate(lines)]

    return replace(site, roads=some(site.roads), bridges=some(site.bridges), walls=some(site.walls))


def reorder(site: Site, rng: np.random.Generator) -> Site:
    def shuffled(features: list) -> list:
        order = rng.permutation(len(features))
        return [features[number] for number in (order[::-1] if (np.diff(order) > 0).all() else order)]

    names = ("roads", "bridges", "walls", "houses", "zones", "terrain")
    return replace(site, **{name: shuffled(getattr(site, name)) for name in names})


def mirror(site: Site, rng: np.random.Generator) -> Site:
    return replace(site, mirrored=not site.mirrored)


def jitter(site: Site, rng: np.random.Generator) -> Site:
    def moved(line: Line) -> Line:
        distance, angle = JITTER * np.sqrt(rng.random(len(line.xyz))), rng.uniform(0, 2 * np.pi, len(line.xyz))
        return line.changed(line.xyz + distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]))

    return replace(site, **{name: list(map(moved, getattr(site, name))) for name in ("roads", "bridges", "walls")})


def two_lines(site: Site, rng: np.random.Generator) -> Site:
    """Traffic keeps left. A road that joins ends on the near carriageway."""
    roads = []
    for road in site.roads:
        if not road.fields["median"]:
            roads.append(Line(road.xyz[:-1], road.fields) if road.joins_axis else road)
            continue
        half = {name: road.fields[name] / 2 for name in _FLOWS}
        half |= {"lanes": road.fields["lanes"] // 2, "median": 0.0, "oneway": True}
        for side in (1, -1):
            xyz = _beside(site, road, side * carriageway_offset(road.fields))
            roads.append(_with_own_height(site, road.changed(xyz[::side], **half)))
    return replace(site, roads=roads)


def _beside(site: Site, road: Line, left: float) -> np.ndarray:
    """The main road's stretches are offset from its true curve, so that their ends still meet exactly."""
    s, t = site.ground.axis.st(road.xyz)
    if np.abs(t).max() > 0.01:
        return road.shifted(left)
    return np.column_stack([site.ground.axis.xy(s, left * np.sign(s[-1] - s[0])), road.xyz[:, 2]])


def everything(site: Site, rng: np.random.Generator) -> Site:
    """The gaps are narrower, so that with the jitter of both ends they still stay within `GAP`."""
    site = split(two_lines(site, rng), rng, GAP - 2 * JITTER)
    for step in (reverse, jitter, reorder, mirror):
        site = step(site, rng)
    return site


REDRAWINGS: dict[str, Callable[[Site, np.random.Generator], Site]] = {
    "split": split,
    "reverse": reverse,
    "reorder": reorder,
    "mirror": mirror,
    "jitter": jitter,
    "two_lines": two_lines,
    "all": everything,
}


def redraw(site: Site, name: str, seed: int) -> Site:
    """The receivers keep their order, so that results can be compared row by row."""
    return REDRAWINGS[name](site, np.random.default_rng([seed, *name.encode()]))


def applies(site: Site, name: str) -> bool:
    """Whether the redrawing changes anything. One that does not would only flatter the shares."""
    return name != "two_lines" or any(road.fields["median"] for road in site.roads)
