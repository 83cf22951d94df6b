"""Writes the layers of town/, a fictional Japanese harbour town. Every name and figure in it is made up.

Run `python sample_data/make_town.py [FOLDER]`. The seed is fixed, so the files come out the same each time.
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely
import town_plan as plan
from shapely import LineString, Point, box
from town_plan import Row

ORIGIN = np.array([-40000.0, -95000.0])  # in EPSG:6677. It is open sea, so that no real place is meant
SEED = 6677
BANDS = "1 1.25 1.6 2 2.5 3.15 4 5 6.3 8 10 12.5 16 20 25 31.5 40 50 63 80 100"

# Name, land use, outline, and the shares of houses, flats, shops and sheds. An earlier zone is cut from the later ones.
ZONES = [
    ("臨港地区", "工業地域", box(395, 0, 1000, 243), (0, 0, 0.1, 0.9)),
    ("本町", "商業地域", box(350, 356, 530, 505), (0.1, 0.25, 0.65, 0)),
    ("国道西", "近隣商業地域", box(190, 385, 690, 480), (0.35, 0.2, 0.45, 0)),
    ("国道沿い", "準住居地域", box(0, 375, 1000, 475), (0.65, 0.15, 0.2, 0)),
    ("浜町", "準工業地域", box(530, 243, 1000, 400), (0.6, 0.08, 0.07, 0.25)),
    ("川口", "第一種住居地域", box(0, 0, 530, 400), (0.88, 0.07, 0.05, 0)),
    ("中町", "第一種中高層住居専用地域", box(190, 400, 1000, 590), (0.84, 0.16, 0, 0)),
    ("山手", "第一種低層住居専用地域", box(0, 400, 1000, 1000), (1, 0, 0, 0)),
]
# Use, frontage, depth, storeys, height of a storey.
KINDS = [
    ("住宅", (8, 12), (7, 10), (1, 2, 2, 2, 2), 3.2),
    ("共同住宅", (18, 30), (10, 13), (2, 3, 3, 4, 5, 7), 3.0),
    ("商業施設", (9, 18), (11, 16), (1, 2, 2, 3, 4), 3.6),
    ("運輸倉庫施設", (22, 44), (16, 26), (1,), 8.0),
]
FIELDS = box(-150, 770, 125, 1150)
BEM_WALL = plan.beside(plan.TRUNK, Point(775, 426), Point(845, 421), 8.5)


def _tidy(area: shapely.Geometry) -> shapely.Geometry:
    """Rounded, and without the stray lines that overlays leave."""
    return shapely.set_precision(area.buffer(0), 0.1)


def zones() -> list[Row]:
    rows, free = [], plan.TOWN - plan.SEA - plan.RIVER - plan.contour(0.8) - FIELDS
    for name, land_use, outline, _ in ZONES:
        rows.append({"name": name, "land_use": land_use, "geometry": _tidy(outline & free)})
        free = free - outline
    return rows


def ground() -> list[Row]:
    """Soft clay near the shore and the river, firmer sand inland."""
    areas = [
        ("sea and river", "paved", "clay", 12, plan.SEA | plan.RIVER),
        ("wooded hill", "soft", "sand", 25, plan.contour(0.9)),
        ("rice fields", "soft", "clay", 12, FIELDS),
        ("park", "grass", "sand", 18, plan.PARK),
        ("school yard", "hard", "sand", 18, plan.SCHOOL_GROUNDS),
        ("lower town", "paved", "clay", 14, box(-150, -150, 1150, 480)),
        ("upper town", "paved", "sand", 18, plan.SURVEYED),
    ]
    rows, free = [], plan.SURVEYED
    for name, cover, soil, hz, area in areas:
        rows.append({"id": name, "cover": cover, "soil": soil, "ground_hz": hz, "geometry": _tidy(area & free)})
        free = free - area
    return rows


def bridges() -> list[Row]:
    rows = [
        ("viaduct", "本町高架橋", "SC", 9.5, 6.5, "30; 30; 30; 30", 0.5, 1.0, 84.0, 76.0, plan.VIADUCT),
        ("river", "架空川橋", "SP", 17.0, 3.5, "24; 24", 0.5, 0.0, None, None, plan.RIVER_BRIDGE),
    ]
    names = ("id", "name", "type", "width", "clearance", "spans", "depth", "parapet", "edge_joint", "edge_span")
    piers = {"joint_step": 10.0, "pier_columns": 2}
    return [dict(zip((*names, "geometry"), row, strict=True)) | piers for row in rows]


def deck_vibration() -> str:
    """Acceleration levels with two humps: the girder's first bending mode, and the lorries' axle hop."""
    octaves = np.arange(21) / 10 * np.log2(10)
    lines = ["bridge,position," + BANDS.replace(" ", ",")]
    for bridge, mode_hz, position, mode, hop in (
        ("viaduct", 3.15, "joint", 80, 84),
        ("viaduct", 3.15, "span", 88, 80),
        ("river", 4.0, "joint", 77, 83),
        ("river", 4.0, "span", 86, 79),
    ):
        humps = [mode - 18 * np.abs(octaves - np.log2(mode_hz)), hop - 7 * np.abs(octaves - np.log2(14))]
        levels = 10 * np.log10(np.sum(10 ** (np.array(humps) / 10), axis=0))
        lines.append(",".join([bridge, position, *(f"{level:.0f}" for level in levels)]))
    return "\n".join(lines) + "\n"


def wall(name: str, line: LineString, height: float, absorption: float, model: str = "edge") -> Row:
    thickness = 0.12 if model == "bem" else None
    fields = {"height": height, "absorption": absorption, "thickness": thickness, "model": model}
    return {"id": name, **fields, "geometry": line}


def walls() -> list[Row]:
    return [
        wall("trunk road wall", plan.beside(plan.TRUNK, Point(22, 422), Point(98, 428), 9.5), 3.0, 0.75),
        wall("embankment wall", LineString([(plan.PORT_X + 4, 492), (plan.PORT_X + 4, 630)]), 2.0, 0.75),
        wall("low roadside wall", BEM_WALL, 0.9, 0.0, "bem"),
        wall("sea wall", LineString([(215, 123), (300, 126), (410, 120)]), 2.5, 0.02),
    ]


def bypass_walls(streets: list[Row]) -> list[Row]:
    """On both sides, open where a street crosses."""
    openings = shapely.union_all([row["geometry"].buffer(plan.half_width(row) + 1.5) for row in streets])
    sides = [plan.beside(plan.BYPASS, Point(265, 475), Point(650, 660), offset) - openings for offset in (5.5, -5.5)]
    parts = [part for part in shapely.get_parts(sides) if part.length > 12]
    return [wall(f"bypass wall {number}", part, 3.0, 0.75) for number, part in enumerate(parts, 1)]


def receivers() -> list[Row]:
    """The "measured" levels are made up."""
    rows = [
        ("R01", "国道沿道（西）", 300, 443.5, 1.2, 73.6),
        ("R02", "国道沿道（東）", 900, 406.5, 1.2, 75.1),
        ("R03", "遮音壁の裏", 60, 441, 1.2, None),
        ("R04", "低層遮音壁の裏", 810, 436.5, 1.2, None),
        ("R05", "高架橋の脇", 708, 385, 1.2, 66.0),
        ("R06", "架空川橋の脇", 200, 452, 1.2, None),
        ("R07", "盛土の脇", 716, 540, 1.2, None),
        ("R08", "切土の上", 708, 735, 1.2, None),
        ("R09", "小学校の校庭", 305, 780, 1.2, None),
        ("R10", "中町公園", 488, 545, 1.2, 53.0),
        ("R11", "バイパス予定地の住宅 2階", 395, 613, 4.2, None),
        ("R12", "港の住宅", 570, 262, 1.2, None),
    ]
    return [
        {"id": key, "name": name, "height": height, "measured_noise_laeq_day": measured, "geometry": Point(x, y)}
        for key, name, x, y, height, measured in rows
    ]


def noise_sources() -> list[Row]:
    return [
        {"id": "製氷工場の冷却塔", "lwa_day": 98, "lwa_night": 92, "height": 4.0, "geometry": Point(610, 172)},
        {"id": "排水ポンプ場", "lwa_day": 88, "lwa_night": 88, "height": 1.5, "geometry": Point(205, 160)},
    ]


def lowfreq_sources() -> list[Row]:
    return [{"id": "ship boiler", "power": 135, "frequency": 7.5, "height": 20.0, "geometry": Point(760, 115)}]


def landmarks() -> list[Row]:
    rows = [
        ("架空浜小学校", "文教厚生施設", 3, 11.5, box(276, 803, 338, 817)),
        ("架空浜町役場", "官公庁施設", 4, 15.0, box(455, 470, 495, 494)),
        ("浜風診療所", "文教厚生施設", 2, 7.5, box(548, 516, 576, 534)),
        ("魚市場", "商業施設", 1, 9.0, box(470, 160, 560, 190)),
        ("製氷工場", "工場", 3, 16.0, box(570, 162, 600, 192)),
        ("第一埠頭倉庫", "運輸倉庫施設", 2, 18.0, box(720, 162, 830, 192)),
        ("日和山神社", "文教厚生施設", 1, 6.0, box(778, 845, 792, 855)),
    ]
    return [
        {"name": name, "use": use, "storeys": storeys, "height": height, "dwellings": 0, "geometry": footprint}
        for name, use, storeys, height, footprint in rows
    ]


def buildings(roads: list[Row], keep_clear: list[Row], rng: np.random.Generator) -> list[Row]:
    """Plots along each road, then the rows behind them, wherever there is room."""
    corridors = [row["geometry"].buffer(plan.half_width(row) + (3.5 if row["trunk"] else 1.2)) for row in roads]
    open_land = [plan.SEA.buffer(9), plan.RIVER.buffer(4), plan.contour(0.85), plan.EMBANKED, plan.PARK, FIELDS]
    open_land += [plan.SCHOOL_GROUNDS, plan.PORT_ROAD.buffer(14), plan.BYPASS.buffer(11), BEM_WALL.buffer(7)]
    free = plan.TOWN - shapely.union_all([*corridors, *open_land, *(row["geometry"].buffer(3.5) for row in keep_clear)])
    shapely.prepare(free)
    rows = landmarks()
    taken = [row["geometry"] for row in rows]
    for behind in (0, 15):
        for road in roads:
            setback = plan.half_width(road) + (4 if road["trunk"] else 2) + behind
            for frontage in (road["geometry"], road["geometry"].reverse()):
                along = rng.uniform(0, 4)
                while along < frontage.length:
                    row, width = _plot(frontage, along, setback + rng.uniform(0, 2), rng)
                    fits = free.contains(row["geometry"]) and not shapely.dwithin(row["geometry"], taken, 1.5).any()
                    if fits and rng.random() > (0.35 if behind else 0.06):  # some plots are gardens or car parks
                        rows.append(row)
                        taken.append(row["geometry"])
                    along += width + rng.uniform(2, 5) if fits else 3
    return [{"id": f"B{number:04d}", **row} for number, row in enumerate(rows, 1)]


def _plot(frontage: LineString, along: float, setback: float, rng: np.random.Generator) -> tuple[Row, float]:
    start = np.array(frontage.interpolate(along).coords[0])
    ahead = np.array(frontage.interpolate(along + 1).coords[0]) - frontage.interpolate(max(along - 1, 0)).coords[0]
    ahead /= np.hypot(*ahead)
    left = np.array([-ahead[1], ahead[0]])
    corner = start + setback * left
    shares = next((shares for *_, outline, shares in ZONES if outline.intersects(Point(corner))), ZONES[-1][-1])
    use, widths, depths, storey_counts, storey_height = KINDS[rng.choice(len(KINDS), p=shares)]
    width, depth, storeys = rng.uniform(*widths), rng.uniform(*depths), int(rng.choice(storey_counts))
    outline = [(0, 0), (1, 0), (1, 1), (0, 1)]
    if use == "住宅" and rng.random() < 0.2:
        outline = [(0, 0), (0.6, 0), (0.6, 0.3), (1, 0.3), (1, 1), (0, 1)]
    return {
        "use": use,
        "storeys": storeys,
        "height": round(storeys * storey_height + rng.uniform(0.3, 1.2), 1),
        "dwellings": {"住宅": 1, "共同住宅": storeys * int(width * depth / 65)}.get(use, 0),
        "geometry": shapely.Polygon((corner + np.array(outline) @ [width * ahead, depth * left]).round(1)),
    }, width


def write_layer(path: Path, rows: list[Row]) -> None:
    """GeoJSON with one feature to a line, which keeps changes readable."""
    features = []
    for row in rows:
        shape = row["geometry"]
        shift = np.append(ORIGIN, 0) if shape.has_z else ORIGIN
        shape = shapely.transform(shape, lambda xy, shift=shift: (xy + shift).round(2), include_z=shape.has_z)
        fields = {name: value for name, value in row.items() if name != "geometry" and value is not None}
        feature = {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
        features.append(json.dumps(feature, ensure_ascii=False, separators=(",", ":")))
    head = '{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::6677"}},'
    path.write_text(head + '"features":[\n' + ",\n".join(features) + "\n]}\n", encoding="utf-8", newline="\n")


def make_town(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    roads = plan.main_roads() + plan.side_streets(rng)
    roads = [{"id": f"D{number:02d}", **row} for number, row in enumerate(roads, 1)]
    layers = {
        "roads": roads,
        "bridges": bridges(),
        "walls": walls(),
        "buildings": buildings(roads, receivers() + noise_sources() + walls(), rng),
        "terrain": plan.terrain(),
        "ground": ground(),
        "zones": zones(),
        "receivers": receivers(),
        "noise_sources": noise_sources(),
        "lowfreq_sources": lowfreq_sources(),
        "proposal/bypass": [{"id": "bypass", **plan.bypass()}],
        "proposal/bypass_wall": bypass_walls(roads),
    }
    (folder / "proposal").mkdir(parents=True, exist_ok=True)
    for name, rows in layers.items():
        write_layer(folder / f"{name}.geojson", rows)
    (folder / "deck_vibration.csv").write_text(deck_vibration(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    make_town(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "town")
