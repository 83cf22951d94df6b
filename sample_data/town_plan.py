"""The land and the roads of the fictional town, in metres from its south-west corner. See make_town.py."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.interpolate import CubicSpline
from shapely import LineString, Point, Polygon
from shapely.ops import substring

Row = dict[str, Any]  # a feature: its fields and `geometry`


def curve(*points: tuple[float, float], count: int) -> LineString:
    steps = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    return LineString(CubicSpline(steps, points, bc_type="natural")(np.linspace(0, steps[-1], count)).round(1))


def contour(share: float) -> Polygon:
    """The hill at a share of its radius."""
    angle = np.linspace(0, 2 * np.pi, 12 + round(28 * share), endpoint=False)
    radius = share * (1 + 0.06 * np.cos(3 * angle) + 0.04 * np.cos(5 * angle))
    return Polygon(np.column_stack([785 + 280 * radius * np.cos(angle), 850 + 170 * radius * np.sin(angle)]))


TOWN = shapely.box(0, 0, 1000, 1000)
SURVEYED = shapely.box(-150, -150, 1150, 1150)
COAST = [(-150, 95), (60, 110), (300, 118), (420, 112), (420, 60), (445, 60), (445, 150), (900, 150), (900, 70)]
SEA = Polygon([*COAST, (930, 70), (960, 115), (1150, 135), (1150, -150), (-150, -150)])
RIVER_AXIS = curve((175, 60), (165, 250), (170, 430), (150, 640), (175, 850), (215, 1170), count=20)
RIVER = RIVER_AXIS.buffer(19, cap_style="flat", join_style="mitre")
HILL = contour(1.0)

PORT_X = 690
TRUNK = LineString([(-140, 408), (0, 420), (100, 428), (240, 432), (440, 436), (610, 432), (780, 426), (1140, 400)])
PORT_ROAD = LineString([(PORT_X, 205), (PORT_X, 1140)])
EMBANKED = shapely.box(PORT_X - 21, 225, PORT_X + 21, 650)
VIADUCT = LineString([(PORT_X, 370), (PORT_X, 490)])
RIVER_BRIDGE = substring(TRUNK, TRUNK.project(Point(146, 430)), TRUNK.project(Point(194, 430)))
BYPASS = curve((235, 431.9), (300, 520), (420, 615), (560, 655), (PORT_X, 662), count=16)
SCHOOL_GROUNDS = shapely.box(268, 762, 345, 826)
PARK = shapely.box(448, 512, 528, 580)


def plain(y: np.ndarray | float) -> np.ndarray:
    """The elevation of the coastal plain."""
    return 4 + 0.004 * (np.asarray(y) - 130)


def terrain() -> list[Row]:
    water = (SEA | RIVER) & SURVEYED
    rows = []
    for kind, area, drop in (("bank", water, 0.0), ("waterline", water.buffer(-3, join_style="mitre"), 4.0)):
        for line in shapely.get_parts(shapely.line_merge(area.boundary & SURVEYED.buffer(-5, join_style="mitre"))):
            x, y = shapely.get_coordinates(line).T
            z = np.where((y < 151) & (drop > 0), 0, plain(y) - drop)
            rows.append({"kind": kind, "geometry": LineString(np.column_stack([x, y, z]))})
    for share, z in ((1.0, 8), (0.8, 10), (0.6, 12), (0.52, 20), (0.43, 28), (0.33, 36), (0.2, 44)):
        rows.append({"kind": "contour", "geometry": shapely.force_3d(LineString(contour(share).exterior), z)})
    spots = [(785, 850, 48.0), (-145, -145, 0.0), (1145, -145, 0.0)]
    for x in np.linspace(-145, 1145, 7):
        for y in np.linspace(200, 1145, 6):
            if Point(x, y).distance(water | HILL) > 30:
                spots.append((x, y, float(plain(y))))
    return rows + [{"kind": "spot height", "geometry": Point(spot)} for spot in spots]


def road(name: str, line: LineString, day: int, heavy_pct: float, speed: int, **fields: Any) -> Row:
    """`day` is all vehicles in a daytime hour. Nights are quieter, with more lorries on the through roads."""
    through = fields.get("trunk", False)
    night, night_heavy_pct = (0.22 * day, 1.6 * heavy_pct) if through else (0.12 * day, 0.5 * heavy_pct)
    return {
        "name": name,
        "light_day": round(day * (1 - heavy_pct / 100)),
        "heavy_day": round(day * heavy_pct / 100),
        "light_night": round(night * (1 - night_heavy_pct / 100)),
        "heavy_night": round(night * night_heavy_pct / 100),
        "speed": speed,
        "flow": "nonsteady",
        "lanes": 2,
        "lane_width": 3.25,
        "median": 0.0,
        "oneway": False,
        "structure": "ground",
        "height": None,
        "trunk": False,
        "roughness": 4.0 if through else 5.0,
        **fields,
        "geometry": line,
    }


def main_roads() -> list[Row]:
    rows = [road("海岸国道", TRUNK, 1700, 13, 50, lanes=4, median=1.5, trunk=True)]
    for start, end, structure, height in (
        (205, 220, "ground", None),
        (220, 370, "embankment", 7.0),
        (370, 490, "viaduct", 7.0),
        (490, 645, "embankment", 7.0),
        (645, 672, "ground", None),
        (672, 756, "cutting", 4.0),
        (756, 944, "tunnel", None),
        (944, 1030, "cutting", 4.0),
        (1030, 1140, "ground", None),
    ):
        line = LineString([(PORT_X, start), (PORT_X, end)])
        rows.append(road("臨港道路", line, 620, 24, 60, flow="steady", trunk=True, structure=structure, height=height))
    rows.append(road("港通り", LineString([(260, 205), (1000, 205)]), 330, 22, 40))
    return rows


def bypass() -> Row:
    return road("架空浜バイパス", BYPASS, 900, 15, 60, flow="steady", trunk=True)


def side_streets(rng: np.random.Generator) -> list[Row]:
    """A grid that bends a little, less the links that would meet water, the hill or the raised road."""
    xs, ys = [15, 105, 260, 350, 440, 530, 615, 765, 855, 945], [205, 282, 356, 430, 505, 590, 675, 755, 835, 915, 985]

    def node(x: float, y: float) -> tuple[float, float]:
        if y == 430:
            return (TRUNK & LineString([(x, 0), (x, 1000)])).coords[0]
        sway = min(abs(y - 430), abs(y - 205), 300) / 300
        return round(x + 16 * sway * np.sin(y / 170 + x / 400), 1), round(y + 14 * sway * np.sin(x / 190), 1)

    barred = shapely.union_all([SEA.buffer(8), RIVER.buffer(6), contour(0.93), EMBANKED, PORT_ROAD])
    grid = [(f"南北{i + 1}号線", x == 440, [node(x, y) for y in ys]) for i, x in enumerate(xs)]
    grid += [(f"東西{i}号線", False, [node(x, y) for x in xs]) for i, y in enumerate(ys) if y not in (205, 430)]
    rows = []
    for name, is_high_street, nodes in grid:
        links = [link for link in map(LineString, pairwise(nodes)) if not link.intersects(barred)]
        for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(links))):
            if is_high_street:
                rows.append(road("本町通り", line, 380, 5, 40, lane_width=3.0))
            else:
                rows.append(road(f"町道{name}", line, 5 * int(rng.integers(4, 14)), 3, 30, lanes=1, lane_width=4.0))
    return rows


def half_width(row: Row) -> float:
    return (row["lanes"] * row["lane_width"] + row["median"]) / 2


def beside(line: LineString, start: Point, end: Point, offset: float) -> LineString:
    """Parallel to a stretch of a line; to its left for a positive offset."""
    return substring(line, line.project(start), line.project(end)).offset_curve(offset, join_style="mitre")
