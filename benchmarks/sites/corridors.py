"""The main road: its traffic, its profile, and the structures that carry it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.sites.axis import stations
from benchmarks.sites.ground import GRADIENT
from benchmarks.sites.records import IMPLIED_MARGIN, Line, Site, carriageway_offset, half_width

Stretch = tuple[float, float, str, float | None]  # from s, to s, structure, an earthwork's height


@dataclass
class Corridor:
    """What the other roads and the walls need to know of the main road."""

    road: dict[str, Any]
    stretches: list[Stretch]
    profile: tuple[np.ndarray, np.ndarray]  # s, and the surface's elevation
    deck_edge: float = 0.0  # from the axis
    openings: tuple[float, ...] = ()  # s of the middles of the spans
    ramp_from: float | None = None  # s where a ramp starts on the left
    junctions: tuple[float, ...] = ()  # s of streets that meet it at grade

    def surface(self, s: ArrayLike) -> np.ndarray:
        return np.interp(s, *self.profile)

    def line(self, site: Site, start: float, end: float, t: float = 0.0) -> np.ndarray:
        s = stations(start, end, self.profile[0])
        xyz = np.column_stack([site.ground.axis.xy(s, t), self.surface(s)])
        is_straight = not site.ground.axis.curvature and np.ptp(xyz[:, 2]) < 1e-6
        return xyz[[0, -1]] if is_straight else xyz


def traffic(rng: np.random.Generator, lanes: int, per_lane: tuple[float, float], speeds: list[int]) -> dict[str, Any]:
    total, heavy = lanes * rng.uniform(*per_lane), rng.uniform(0.1, 0.25)
    night, heavy_night = total * rng.uniform(0.15, 0.3), heavy * 1.5
    return {
        "lanes": lanes,
        "lane_width": 3.0,
        "median": 0.0,
        "oneway": False,
        "trunk": False,
        "speed": float(rng.choice(speeds)),
        "light_day": round(total * (1 - heavy)),
        "heavy_day": round(total * heavy),
        "light_night": round(night * (1 - heavy_night)),
        "heavy_night": round(night * heavy_night),
    }


def main_road(rng: np.random.Generator, *, divided: bool) -> dict[str, Any]:
    lanes = int(rng.choice([2, 4, 4, 4, 6] if divided else [2, 2, 4]))
    return traffic(rng, lanes, (300, 650), [50, 60, 60, 80]) | {
        "lane_width": float(rng.choice([3.25, 3.5])),
        "median": float(rng.choice([1.5, 2, 3, 4, 5])) if divided else 0.0,
        "trunk": bool(lanes > 2 or rng.random() < 0.5),
    }


def add_road(
    site: Site,
    xyz: np.ndarray,
    road: dict[str, Any],
    structure: str = "ground",
    height: float | None = None,
    *,
    layer: int = 1,
    joins_axis: bool = False,
) -> None:
    """`height` is an earthwork's and `layer` a viaduct's. Each is written only if the site is drawn that way."""
    fields = road | {"structure": structure, "height": height}
    if structure == "viaduct" and site.levels == "height":
        fields["height"] = round(site.ground.mean_gap(xyz), 2)
    if site.levels == "layer":
        fields["layer"] = layer if structure == "viaduct" else 0
    site.roads.append(Line(xyz, fields, joins_axis))


def add_bridge(site: Site, xyz: np.ndarray, width: float, deck: dict[str, Any], shares: np.ndarray | None) -> None:
    """`shares` are those of the spans in its length."""
    line = Line(xyz, deck | {"width": width, "clearance": round(site.ground.mean_gap(xyz) - deck["depth"], 2)})
    site.bridges.append(line.changed(spans=None if shares is None else tuple(shares * line.chainage[-1])))


def deck_fields(rng: np.random.Generator, *, parapets: bool = True) -> dict[str, Any]:
    return {
        "type": str(rng.choice(["SC", "SP", "PC", "concrete_box"])),
        "depth": float(rng.choice([0.3, 1.0, 1.5])),
        "parapet": float(rng.choice([0, 1])) * parapets,
        "joint_step": float(rng.integers(8, 25)),
        "pier_columns": int(rng.integers(1, 3)),
    }


def lay_out(site: Site, form: str, road: dict[str, Any], rng: np.random.Generator, *, ramp: bool) -> Corridor:
    """The stretches and the profile. A ramp needs the road at its full height throughout."""
    ground, reach = site.ground, site.ground.axis.reach
    if ground.kind in ("valley", "hill"):
        return Corridor(road, _level_stretches(site), (np.array([-reach, reach]), np.full(2, ground.level)))
    height = round(rng.uniform(6.5, 8), 1)
    if form == "viaduct":
        s = stations(-reach, reach)
        z = ground.at(s, 0) + height + abs(ground.cross_slope) * half_width(road)
        # One height cannot tell a level deck over rolling ground, though its pieces' heights would. Only Z can.
        profile = (s, np.full(len(s), z.max()) if site.levels == "z" else z)
        return Corridor(road, [(-reach, reach, "viaduct", None)], profile)
    structure = {"bank": "embankment", "bridge": "embankment", "grade": "ground"}.get(form, form)
    if form != "bridge":
        height = 0.0 if form == "grade" else round(rng.uniform(3, 6 if form == "trench" else 8), 1)
    opening = rng.uniform(20, 45) if form == "bridge" else 0.0
    foot = reach - 25
    top = foot - height / GRADIENT
    has_room = top > opening + 10 and ground.kind != "rolling"  # rolling ground would add its own gradient
    lands = form != "grade" and site.levels != "layer" and not ramp and has_room and rng.random() < 0.6
    end = foot if lands else reach
    stretches: list[Stretch] = [(-end, end, structure, height or None)]
    if opening:
        bank = ("ground", None) if site.levels == "layer" else (structure, height)  # such data knows of no banks
        stretches = [(-end, -opening, *bank), (-opening, opening, "viaduct", None), (opening, end, *bank)]
    if lands:
        site.holds("earthwork that ramps to the ground")
        stretches = [(-reach, -foot, "ground", None), *stretches, (foot, reach, "ground", None)]
    kinks = [*([-foot, -top, top, foot] if lands else []), *([-opening, opening] if opening else [])]
    s = stations(-reach, reach, kinks, 15.0 if ground.kind == "rolling" else np.finfo(float).max)
    s = s[np.abs(s) >= opening]  # a deck is straight from bank to bank
    rise = np.interp(np.abs(s), [top, foot], [height, 0]) if lands else height
    return Corridor(road, stretches, (s, ground.at(s, 0) + (rise if structure == "embankment" else -rise)))


def _level_stretches(site: Site) -> list[Stretch]:
    """Over a valley from rim to rim, or through a hill from face to face."""
    kinks, reach = site.ground.kinks, site.ground.axis.reach
    middle: list[Stretch] = [(kinks[0], kinks[-1], "viaduct" if site.ground.kind == "valley" else "tunnel", None)]
    if len(kinks) > 4:
        depth = float(site.ground.rises[1])
        middle = [
            (kinks[0], kinks[1], "cutting", depth),
            (kinks[1], kinks[-2], "tunnel", None),
            (kinks[-2], kinks[-1], "cutting", depth),
        ]
    return [(-reach, kinks[0], "ground", None), *middle, (kinks[-1], reach, "ground", None)]


def build(site: Site, corridor: Corridor, rng: np.random.Generator, *, drawn: bool, ramp: bool) -> None:
    """Add the main road, and its bridges if they are drawn."""
    road = corridor.road
    for start, end, structure, height in corridor.stretches:
        add_road(site, corridor.line(site, start, end), road, structure, height)
        if structure != "viaduct":
            continue
        count = int((end - start) / 70) * 2 + 1  # odd, so that a street can pass under the middle
        shares = rng.uniform(0.85, 1.15, count)
        shares /= shares.sum()
        corridor.openings = tuple(start + (end - start) * (np.cumsum(shares) - shares / 2))
        margin = float(rng.choice([1.0, 1.25, 1.5])) if drawn else IMPLIED_MARGIN
        corridor.deck_edge = half_width(road) + margin
        if not drawn:
            continue
        deck = deck_fields(rng, parapets=not ramp)  # a parapet would close the ramp's mouth
        known = shares if rng.random() < 0.8 else None
        site.holds("bridge without spans" if known is None else "bridge with spans")
        offsets = [0.0]
        if road["median"] > 2 * margin and rng.random() < 0.85:
            offsets = [-carriageway_offset(road), carriageway_offset(road)]
        if road["median"]:
            site.holds("two decks" if len(offsets) == 2 else "divided on one deck")
        for t in offsets:
            add_bridge(site, corridor.line(site, start, end, t), 2 * (corridor.deck_edge - abs(t)), deck, known)
