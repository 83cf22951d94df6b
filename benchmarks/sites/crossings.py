"""The streets, ramps and decks that meet the main road, or pass under or over it."""

import numpy as np

from benchmarks.sites.axis import stations
from benchmarks.sites.corridors import Corridor, add_bridge, add_road, deck_fields, main_road, traffic
from benchmarks.sites.ground import GRADIENT
from benchmarks.sites.records import Site, carriageway_offset, half_width

_REACH = 190.0  # m to either side of the main road
_STOREY = 7.5  # m from a road's surface to that of the deck above it
_MERGE = 90.0  # m in which a ramp, at its full height, closes in on the main road


def street_beneath(site: Site, corridor: Corridor, rng: np.random.Generator) -> None:
    """Through the middle of a span, and clear of any ramp."""
    near = 0.0 if corridor.ramp_from is None else corridor.ramp_from - 45
    s = min(corridor.openings, key=lambda opening: abs(opening - near))
    skew = 0.0 if site.ground.kind == "valley" or corridor.ramp_from is not None else rng.uniform(-0.25, 0.25)
    t = stations(-_REACH, _REACH)
    _add_street(site, s + skew * t, t, rng)
    site.holds("street crossing beneath")


def street_along(site: Site, rng: np.random.Generator) -> None:
    s = stations(-site.ground.axis.reach, site.ground.axis.reach)
    _add_street(site, s, rng.choice([0.0, rng.uniform(-2, 0)]), rng)
    site.holds("street along and beneath")


def t_junction(site: Site, corridor: Corridor, rng: np.random.Generator) -> None:
    """From the left, on a stretch at grade."""
    start, end, *_ = max((one for one in corridor.stretches if one[2] == "ground"), key=lambda one: one[1] - one[0])
    s = start + (end - start) * rng.uniform(0.4, 0.6)
    divided = bool(corridor.road["median"])
    t = stations(carriageway_offset(corridor.road) if divided else 0.0, _REACH)[::-1]
    t = np.r_[t, 0.0] if divided else t
    xyz = np.column_stack([site.ground.axis.xy(s, t), site.ground.at(s, t)])
    # It meets a carriageway that is level across.
    edge = half_width(corridor.road)
    xyz[:, 2] += (corridor.surface(s) - xyz[:, 2]) * np.interp(t, [edge, edge + 40], [1, 0])
    add_road(site, xyz, traffic(rng, 2, (60, 200), [40, 50]), joins_axis=divided)
    corridor.junctions += (s,)
    site.holds("T-junction")


def ramp(site: Site, corridor: Corridor, rng: np.random.Generator) -> None:
    """One lane that climbs from level ground on the left, and merges with the traffic."""
    structure = corridor.stretches[0][2]
    end = site.ground.axis.reach - 50
    height = float(corridor.surface(end)) - site.ground.level
    top = end - _MERGE
    foot = top - height / GRADIENT
    corridor.ramp_from = foot - 25
    divided = bool(corridor.road["median"])
    near, far = carriageway_offset(corridor.road) if divided else 0.0, half_width(corridor.road) + 26
    road = traffic(rng, 1, (200, 450), [40, 50]) | {"oneway": True, "lane_width": 3.5}

    def line(start: float, stop: float) -> np.ndarray:
        s = stations(start, stop)
        closed = np.clip((s - top) / _MERGE, 0, 1)
        t = far + (near - far) * (1 - np.cos(closed * 0.8 * np.pi)) / (1 - np.cos(0.8 * np.pi))
        return np.column_stack([site.ground.axis.xy(s, t), site.ground.level + np.interp(s, [foot, top], [0, height])])

    merge = line(top, end)
    if divided:
        merge = np.r_[merge, [[*site.ground.axis.xy(end + 12, 0.0), merge[-1, 2]]]]
    bank = ("ground", None) if site.levels == "layer" else ("embankment", round(height, 2))
    add_road(site, line(corridor.ramp_from, foot), road)
    add_road(site, line(foot, top), road, *bank)
    add_road(site, merge, road, *(("viaduct", None) if structure == "viaduct" else bank), joins_axis=divided)
    site.holds("ramp to a viaduct" if structure == "viaduct" else "ramp to a bank")


def deck_above(site: Site, corridor: Corridor, rng: np.random.Generator, *, along: bool, drawn: bool) -> None:
    """A second viaduct, over the first."""
    xyz = _overhead(site, corridor, rng, along=along)
    road = main_road(rng, divided=rng.random() < 0.4)
    if along:
        road |= {name: corridor.road[name] for name in ("lanes", "lane_width", "median")}
        road["trunk"] = corridor.road["trunk"]
    add_road(site, xyz, road, "viaduct", layer=2)
    if drawn:
        add_bridge(site, xyz, 2 * half_width(road) + 2, deck_fields(rng), np.full(11, 1 / 11))
    site.holds("double deck" if along else "deck crossing above a deck")


def railway(site: Site, corridor: Corridor, rng: np.random.Generator) -> None:
    """A deck that carries no road."""
    along = rng.random() < 0.4
    add_bridge(site, _overhead(site, corridor, rng, along=along), 10.0, deck_fields(rng), np.full(15, 1 / 15))
    site.holds("railway deck along" if along else "railway deck across")


def _overhead(site: Site, corridor: Corridor, rng: np.random.Generator, *, along: bool) -> np.ndarray:
    ground = site.ground
    if along:
        return corridor.line(site, -ground.axis.reach, ground.axis.reach) + np.array([0, 0, _STOREY])
    crossing, t = rng.uniform(30, 70), stations(-_REACH, _REACH)
    s = crossing + rng.uniform(-0.5, 0.5) * t
    height = corridor.surface(crossing) - ground.at(crossing, 0) + _STOREY
    return np.column_stack([ground.axis.xy(s, t), ground.at(s, t) + height])


def _add_street(site: Site, s: np.ndarray, t: np.ndarray | float, rng: np.random.Generator) -> None:
    xyz = np.column_stack([site.ground.axis.xy(s, t), site.ground.at(s, t)])
    add_road(site, xyz, traffic(rng, 2, (80, 300), [40, 50]))
