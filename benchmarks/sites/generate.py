"""From a seed to a site: which land, which structures, and how they are drawn."""

import numpy as np

from benchmarks.sites import corridors, crossings, roadside
from benchmarks.sites.axis import Axis
from benchmarks.sites.corridors import Corridor
from benchmarks.sites.ground import ACCURACY, break_lines, make_ground, spot_heights
from benchmarks.sites.receivers import add_receivers
from benchmarks.sites.records import Line, Site, half_width

# The main road's form, and the lands that it can lie in. Seeds take them in turn, so that a few seeds hold much.
_FORMS = (
    ("bridge", ("flat", "flat", "rolling", "hillside")),
    ("viaduct", ("flat", "flat", "flat", "rolling", "hillside")),
    ("grade", ("hillside", "hillside", "rolling")),
    ("bridge", ("valley",)),
    ("trench", ("flat", "flat", "rolling")),
    ("bank", ("flat", "flat", "rolling", "hillside")),
    ("tunnel", ("hill",)),
    ("viaduct", ("flat", "flat", "rolling")),
    ("grade", ("flat", "flat", "rolling")),
    ("cutting", ("flat", "rolling", "hillside")),
)
_NAMES = {"grade": "at grade", "bridge": "between abutments"}
_STEEPEST_STREET = 0.1


def make_site(seed: int) -> Site:
    rng = np.random.default_rng(seed)
    form, lands = _FORMS[seed % len(_FORMS)]
    axis = Axis(float(rng.integers(210, 300)), rng.choice([-1, 0, 0, 1]) / rng.uniform(450, 1000))
    ground = make_ground(str(rng.choice(lands)), axis, rng)
    has_streets = bool(abs(ground.cross_slope) <= _STEEPEST_STREET)
    has_deck = form in ("bridge", "viaduct")
    levels = str(rng.choice(["height", "height", "z", "z", *["layer"] * (has_deck and has_streets)]))
    origin = rng.choice([-1, 1], 2) * rng.uniform(5_000, 40_000, 2)
    site = Site(seed, ground, levels, (origin[0], origin[1]), rng.uniform(0, 2 * np.pi))

    road = corridors.main_road(rng, divided=rng.random() < 0.55)
    site.holds(_NAMES.get(form, form), ground.kind, "curved" if axis.curvature else "straight", f"levels by {levels}")
    site.holds("divided" if road["median"] else "undivided", *["trunk"] * road["trunk"])
    ramp = form in ("bank", "viaduct") and ground.kind == "flat" and rng.random() < 0.5
    drawn = has_deck and levels != "layer" and rng.random() < (0.85 if form == "bridge" else 0.5)
    site.bridges_have_z = levels == "z" and rng.random() < 0.5
    if has_deck:
        site.holds("drawn bridge" if drawn else "no bridge drawn")
    corridor = corridors.lay_out(site, form, road, rng, ramp=ramp)
    corridors.build(site, corridor, rng, drawn=drawn, ramp=ramp)
    if ramp:
        crossings.ramp(site, corridor, rng)
    if has_streets:
        _add_other_roads(site, form, corridor, rng, drawn=drawn)
    if rng.random() < 0.7:
        roadside.add_walls(site, corridor, rng)
    roadside.add_houses(site, rng)
    roadside.add_zones(site, rng)
    _survey(site, form, corridor, rng)
    add_receivers(site, rng)
    if form == "bridge" and drawn and rng.random() < 0.4:
        _draw_road_through_bridge(site)
    _add_sections(site, corridor)
    return site


def _add_other_roads(site: Site, form: str, corridor: Corridor, rng: np.random.Generator, *, drawn: bool) -> None:
    if corridor.openings and (site.levels == "layer" or rng.random() < 0.7):
        crossings.street_beneath(site, corridor, rng)
    if form == "viaduct" and not site.ground.cross_slope:
        if rng.random() < 0.45:
            crossings.street_along(site, rng)
        if rng.random() < 0.65:
            crossings.deck_above(site, corridor, rng, along=rng.random() < 0.55, drawn=drawn)
    if (form == "grade" or site.ground.kind == "valley") and not site.ground.cross_slope and rng.random() < 0.55:
        crossings.t_junction(site, corridor, rng)
    if form == "grade" and site.levels == "z" and not site.ground.cross_slope and rng.random() < 0.9:
        crossings.railway(site, corridor, rng)


def _survey(site: Site, form: str, corridor: Corridor, rng: np.random.Generator) -> None:
    can_have_kerbs = form == "grade" and not site.ground.cross_slope
    way = rng.choice(
        [*["break lines", "spot heights"] * 2, "rough", *["kerbs", "kerbs", "kerbs", "rough"] * can_have_kerbs]
    )
    if way in ("spot heights", "rough"):
        site.terrain = spot_heights(site.ground, rng, rough=way == "rough")
    else:
        site.terrain = break_lines(site.ground, half_width(corridor.road) + 0.5 if way == "kerbs" else None)
    site.accuracy = ACCURACY if way == "rough" else None
    site.holds(str(way))


def _draw_road_through_bridge(site: Site) -> None:
    """As one feature from bank to bank, so that only the bridge tells where the deck is."""
    at = next(number for number, road in enumerate(site.roads) if road.fields["structure"] == "viaduct")
    before, deck, after = site.roads[at - 1 : at + 2]
    site.roads[at - 1 : at + 2] = [Line(np.r_[before.xyz, deck.xyz[1:-1], after.xyz], before.fields)]
    site.holds("road drawn through its bridge")


def _add_sections(site: Site, corridor: Corridor) -> None:
    """The cut along the road follows a chord of its right half, around the first change of structure."""
    axis = site.ground.axis
    changes = [start for start, *_ in corridor.stretches[1:]]
    middle = min(changes, key=abs) if changes else 0.0
    across = 0.0
    if site.ground.kind == "hill":
        middle = -abs(middle)
        across = middle - 25
    if corridor.ramp_from is not None:
        across = axis.reach - 110
    reach = 60.0 if axis.curvature else 150.0
    middle = float(np.clip(middle, reach - axis.reach, axis.reach - reach))
    lane = -half_width(corridor.road) + corridor.road["lane_width"] / 2
    lane -= np.clip(axis.curvature * reach**2 / 4, -1.5, 1.5)  # so that the chord strays equally to either side
    for ends in (axis.xy(across, [-70, 70]), axis.xy([middle - reach, middle + reach], lane)):
        site.sections.append((tuple(ends[0]), tuple(ends[1])))
