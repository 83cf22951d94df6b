"""Where levels are compared. The rule looks at the drawing alone, never at a result.

A place is left out only where moving things by 0.3 m is a real change: within 3 m in plan of lanes, a deck, a wall, a
house, or the face of a trench, an abutment or a portal. Beneath a deck and its walls, places stay that are more than
3 m below the road surface. Limits are not compared within 1 m of the border of a limit's band.
"""

import numpy as np
import shapely

from benchmarks.sites.records import IMPLIED_MARGIN, SHOULDER, SIDE_RUN, Line, Site, half_width

COUNT = 25
_CLEAR = 3.0  # m
_CLEAR_OF_BORDER = 1.0  # m
_FARTHEST = 100.0  # m from the lanes
_EACH_FEATURE = 4  # receivers beneath decks, by faces, and behind walls
_ROADSIDE = 50.0  # m, the default of assessment.roadside_width
_LOW = 1.2  # m


def add_receivers(site: Site, rng: np.random.Generator) -> None:
    faces = _faces(site)
    viaducts = [road for road in site.roads if road.fields["structure"] == "viaduct"]
    in_the_open = [road for road in site.roads if road.fields["structure"] != "tunnel"]
    decks = [(deck, 0.0, deck.fields["width"] / 2) for deck in site.bridges]
    decks += [(road, 0.0, half_width(road.fields)) for road in viaducts]
    wanted = [  # lines, each with the least and the greatest distance from it
        (decks, _EACH_FEATURE),
        ([(face, _CLEAR, 15.0) for face in faces], _EACH_FEATURE),
        ([(wall, _CLEAR, 25.0) for wall in site.walls], _EACH_FEATURE),
        (
            [(road, half_width(road.fields) + _CLEAR, half_width(road.fields) + _FARTHEST) for road in in_the_open],
            COUNT,
        ),
    ]
    chosen = np.zeros((0, 3))
    for guides, count in wanted:
        if guides:
            places = _scatter(guides, rng)
            s, t = site.ground.axis.st(places)
            inside = (np.abs(s) < site.ground.axis.reach - 30) & (np.abs(t) < 160)
            chosen = np.r_[chosen, places[inside & _is_clear(site, faces, places)][:count]]
    site.receivers = chosen[:COUNT]
    site.clear_of_borders = _is_clear_of_borders(site, site.receivers)


def _scatter(guides: list[tuple[Line, float, float]], rng: np.random.Generator, count: int = 150) -> np.ndarray:
    """x, y and height: even along the lines, and denser close to them."""
    lengths = np.array([line.chainage[-1] for line, *_ in guides])
    places = []
    for (line, least, most), share in zip(guides, rng.multinomial(count, lengths / lengths.sum()), strict=True):
        along = rng.uniform(0, line.chainage[-1] - 0.1, share)
        here = line.points_at(along)[:, :2]
        ahead = (line.points_at(along + 0.1)[:, :2] - here) / 0.1
        away = rng.choice([-1, 1], share) * (least + (most - least) * rng.random(share) ** 2)
        places.append(here + away[:, None] * ahead[:, ::-1] * [-1, 1])
    heights = np.where(rng.random(count) < 0.3, rng.uniform(4, 15, count).round(1), _LOW)
    return np.column_stack([rng.permutation(np.concatenate(places)), heights])


def _faces(site: Site) -> list[Line]:
    """Abutments and portals, from toe to toe: wherever a deck or a tunnel meets another structure."""
    faces = []
    for road in site.roads:
        if road.fields["structure"] not in ("viaduct", "tunnel"):
            continue
        others = [other for other in site.roads if other.fields["structure"] != road.fields["structure"]]
        for end in (0, -1):
            point = road.xyz[end]
            if any(np.abs(other.xyz[[0, -1]] - point).max(axis=1).min() < 0.01 for other in others):
                rise = abs(point[2] - site.ground.under(point))
                run = SIDE_RUN["embankment"]
                toe = half_width(road.fields) + SHOULDER + run * rise / (1 - run * abs(site.ground.cross_slope))
                faces.append(Line(np.array([road.shifted(toe)[end], road.shifted(-toe)[end]]), {}))
    return faces


def _is_clear(site: Site, faces: list[Line], places: np.ndarray) -> np.ndarray:
    points = shapely.points(places[:, :2])
    elevation = site.ground.under(places) + places[:, 2]
    strips = [(wall, 0.0, True) for wall in site.walls]  # each with its half width, and whether one can be beneath it
    strips += [(deck, deck.fields["width"] / 2, True) for deck in site.bridges]
    strips += [(face, 0.0, False) for face in faces]
    for road in site.roads:
        if (structure := road.fields["structure"]) != "tunnel":
            beyond = {"trench": SHOULDER, "viaduct": IMPLIED_MARGIN}.get(structure, 0.0)
            strips.append((road, half_width(road.fields) + beyond, structure == "viaduct"))
    clear = np.ones(len(places), bool)
    for line, half, is_open_below in strips:
        beneath = elevation < line.points_at(shapely.line_locate_point(line.plan, points))[:, 2] - _CLEAR
        if site.levels == "layer":  # the drawing does not tell how high the slab is
            beneath &= places[:, 2] == _LOW
        clear &= (shapely.distance(line.plan, points) > half + _CLEAR) | (beneath & is_open_below)
    for house, _ in site.houses:
        clear &= shapely.distance(house, points) > _CLEAR
    return clear


def _is_clear_of_borders(site: Site, places: np.ndarray) -> np.ndarray:
    points = shapely.points(places[:, :2])
    clear = np.ones(len(places), bool)
    for road in site.roads:
        if road.fields["structure"] == "tunnel":
            continue
        bands = [0.0, _ROADSIDE]
        if road.fields["trunk"]:
            bands.append(15.0 if road.fields["lanes"] <= 2 else 20.0)
        from_axis = shapely.distance(road.plan, points)
        for edge in _edges(site, road, places):
            clear &= (np.abs((from_axis - edge)[:, None] - bands) > _CLEAR_OF_BORDER).all(axis=1)
    return clear


def _edges(site: Site, road: Line, places: np.ndarray) -> list[np.ndarray | float]:
    """From the axis to the edge of the road land, by each reading of "the lanes, the slopes or the deck"."""
    lanes, structure = half_width(road.fields), road.fields["structure"]
    if structure == "viaduct":
        middle = road.plan.interpolate(0.5, normalized=True)
        surface = road.points_at(road.chainage[-1] / 2)[2]
        drawn = [
            deck.plan.distance(middle) + deck.fields["width"] / 2
            for deck in site.bridges
            if deck.plan.distance(middle) < lanes and abs(deck.xyz[:, 2].mean() - surface) < 1
        ]
        return drawn or [lanes + IMPLIED_MARGIN]
    if structure == "ground":
        return [lanes]
    # The toe for the stated height, and the true one, which moves on a ramp and on a hillside.
    run, top = SIDE_RUN[structure], lanes + SHOULDER
    nearest = road.points_at(shapely.line_locate_point(road.plan, shapely.points(places[:, :2])))
    outward = places[:, :2] - nearest[:, :2]
    outward /= np.hypot(*outward.T)[:, None]
    toe = np.full(len(places), top)
    for _ in range(12):
        toe = top + run * np.abs(nearest[:, 2] - site.ground.under(nearest[:, :2] + toe[:, None] * outward))
    return [top + run * road.fields["height"], toe]
