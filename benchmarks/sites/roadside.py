"""Walls, houses and zones."""

import numpy as np
import shapely

from benchmarks.sites.corridors import Corridor
from benchmarks.sites.records import SHOULDER, SIDE_RUN, Line, Site, half_width

_PLACES = {
    "viaduct": "wall on a deck's edge",
    "embankment": "wall on a shoulder",
    "trench": "wall on a trench's rim",
    "ground": "wall at grade",
}


def add_walls(site: Site, corridor: Corridor, rng: np.random.Generator) -> None:
    """On the right, and sometimes on the left too if no road joins there. They go on from one structure to the next."""
    reach = site.ground.axis.reach
    first, last = -reach * rng.uniform(0.35, 0.7), reach * rng.uniform(0.35, 0.7)
    left_is_free = corridor.ramp_from is None and not corridor.junctions
    for side in (-1, 1) if left_is_free and rng.random() < 0.35 else (-1,):
        fields = {"height": float(rng.choice([2, 3, 3, 4, 5])), "absorption": float(rng.choice([0, 0.8]))}
        slip = rng.choice(["", "outward", "inward"], p=[0.55, 0.3, 0.15])
        for start, end, structure, _ in corridor.stretches:
            start, end = max(start, first), min(end, last)
            is_unknown_bank = site.levels == "layer" and structure == "ground" and site.ground.kind != "valley"
            if end - start < 15 or structure not in _PLACES or is_unknown_bank:
                continue
            xyz = corridor.line(site, start, end, side * _offset(site, corridor, structure, slip, rng))
            if structure in ("ground", "trench"):
                xyz[:, 2] = site.ground.under(xyz)
            site.walls.append(Line(xyz, fields))
            site.holds(_PLACES[structure])


def _offset(site: Site, corridor: Corridor, structure: str, slip: str, rng: np.random.Generator) -> float:
    lanes = half_width(corridor.road)
    if slip == "inward" and structure != "trench":
        site.holds("wall inside the outer lane")
        return lanes - rng.uniform(0.3, 1.8)
    if slip == "outward" and structure == "viaduct":
        site.holds("wall beside its deck")
        return corridor.deck_edge + rng.uniform(0.3, 1)
    if slip == "outward" and structure == "embankment":
        site.holds("wall beside its shoulder")
        return lanes + SHOULDER + rng.uniform(0.2, 0.6)
    if structure == "viaduct":
        return corridor.deck_edge - 0.1
    if structure == "embankment":
        return lanes + SHOULDER - 0.2
    if structure == "trench":
        return lanes + SHOULDER + rng.uniform(0.3, 1)
    # On a hillside it has to stand on the road's bench.
    return lanes + (SHOULDER - 0.2 if site.ground.cross_slope else rng.uniform(1.5, 3))


def add_houses(site: Site, rng: np.random.Generator) -> None:
    """Clear of every road's slopes, and of every deck."""
    taken = [bridge.plan.buffer(bridge.fields["width"] / 2 + 5) for bridge in site.bridges]
    for road in site.roads:
        rise = np.abs(road.xyz[:, 2] - site.ground.under(road.xyz)).max()
        run = 0 if road.fields["structure"] in ("viaduct", "tunnel") else SIDE_RUN["embankment"]
        slopes = run * rise / (1 - run * abs(site.ground.cross_slope))
        taken.append(road.plan.buffer(half_width(road.fields) + slopes + 8))
    for _ in range(rng.integers(5, 11)):
        s = site.ground.axis.reach * rng.uniform(-0.6, 0.6) + rng.uniform(4, 7) * np.array([-1, 1, 1, -1])
        t = rng.choice([-1, 1]) * rng.uniform(20, 80) + rng.uniform(3.5, 5) * np.array([-1, -1, 1, 1])
        house = shapely.Polygon(site.ground.axis.xy(s, t))
        if not shapely.intersects(house, taken).any() and np.ptp(site.ground.at(s, t)) < 3.5:
            site.houses.append((house, float(rng.choice([4, 7, 7, 10]))))
            taken.append(house.buffer(3))
    if site.houses:
        site.holds("houses")


def add_zones(site: Site, rng: np.random.Generator) -> None:
    types = rng.choice(["A", "B", "C"], 2, replace=False)
    site.zones = [(shapely.box(-450, -400, 7, 400), str(types[0])), (shapely.box(7, -400, 450, 400), str(types[1]))]
