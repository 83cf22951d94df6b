"""Writes sample_data/harbour: the layouts of Oguro and Fujii, as far as their text tells them.

The paper gives the walls' angles, the first one's length and the slopes' angles. Its plans are in figures that we do
not have, so the positions are ours. Run with `python sample_data/make_harbour.py [FOLDER]`.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import shapely.affinity
from make_town import ORIGIN, write_layer

SOURCE = np.array([0.0, -4000.0])  # from the town's corner, out at sea
LAND = shapely.box(-1100, -300, 1100, 2100)
MAP = (-1000, -100, 1000, 2000)
WALLS = [(60, (0, 950)), (-60, (-350, 1350)), (0, (450, 700)), (0, (-600, 700))]  # angle to the y axis, centre
TWO_SLOPES = [(140, (0, 1500)), (40, (0, 1500))]  # uphill direction from the x axis, a point of the toe
THREE_SLOPES = [(90, (0, 1100)), (180, (-700, 0)), (30, (600, 600))]
# Made up: 135 dB of power with the scatter of a field survey.
SURVEY = [(100, 0, 89.9), (0, 200, 79.5), (-400, 0, 76.2), (300, 300, 74.3), (0, 700, 68.9), (-900, 300, 72.8),
          (850, 700, 69.6), (0, 1400, 64.8)]  # fmt: skip

STUDY = """\
# {about} See README.md.
name = "Harbour: {name} (fictional)"
crs = "EPSG:6677"

[layers]
{layers}

[grid]
cell_size = 5.0
bounds = {bounds}

[site]
sound_speed = 340.0{site}

[lowfreq]
summation = "coherent"    # "energy" repeats the paper's figures, 3 dB lower
ground_absorption = 0.2
"""


def walls(count: int) -> list[dict]:
    rows = []
    for number, (angle, centre) in enumerate(WALLS[:count], 1):
        ends = centre + np.outer([-200, 200], [np.sin(np.radians(angle)), np.cos(np.radians(angle))])
        rows.append({"id": str(number), "height": 1000.0, "absorption": 0.2, "geometry": shapely.LineString(ends)})
    return rows


def slopes(hillsides: list[tuple[int, tuple[int, int]]]) -> list[dict]:
    """Break lines of the ground that is flat or, where that is higher, one of the planes of 20 degrees."""
    planes = [np.zeros(3)]
    for direction, toe in hillsides:
        rise = np.tan(np.radians(20)) * np.array([np.cos(np.radians(direction)), np.sin(np.radians(direction))])
        planes.append(np.append(rise, -rise @ toe))
    edges = set()
    for plane in planes:
        face = shapely.intersection_all([LAND, *(_where_positive(plane - p) for p in planes if p is not plane)])
        corners = [tuple(xy) for xy in shapely.get_coordinates(face).round(2).tolist()]
        edges |= {tuple(sorted(edge)) for edge in pairwise(corners)}
    return [
        {"geometry": shapely.LineString([(x, y, max(plane @ [x, y, 1] for plane in planes)) for x, y in edge])}
        for edge in sorted(edges)
    ]


def _where_positive(plane: np.ndarray) -> shapely.Polygon:
    normal = plane[:2] / np.hypot(*plane[:2])
    foot, along = -plane[2] / np.hypot(*plane[:2]) * normal, normal[::-1] * [-1, 1]
    return shapely.Polygon([foot + 1e4 * step for step in (along, along + normal, normal - along, -along)])


def source(frequency: float, power: float = 150.0, **fields: object) -> list[dict]:
    tone = {"id": "boiler", "power": power, "frequency": frequency, "height": 20.0}
    return [{**tone, **fields, "geometry": shapely.Point(0, 0)}]


def make_harbour(folder: Path) -> None:
    places = [("near", -25, 1), ("open", 20, 500), ("behind wall 1", 0, 1000), ("far behind", 0, 1600)]
    files = {
        "boiler": source(7.5),
        "boiler_100hz": source(100),
        "boiler_unknown": source(12.5, 130.0, fit_power=True),
        "receivers": [{"id": name, "height": 1.2, "geometry": shapely.Point(x, y)} for name, x, y in places],
        "measured": [
            {"id": f"M{number}", "height": 1.2, "measured_lowfreq_spl": level, "geometry": shapely.Point(x, y)}
            for number, (x, y, level) in enumerate(SURVEY, 1)
        ],
        "two_slopes": slopes(TWO_SLOPES),
        "three_slopes": slopes(THREE_SLOPES),
        **{f"walls_{count}": walls(count) for count in range(1, 5)},
    }
    studies = {
        "one_wall": ("one wall", "Fig. 18.", {"walls": "walls_1"}),
        "two_walls": ("two walls", "Fig. 19.", {"walls": "walls_2"}),
        "three_walls": ("three walls", "Fig. 20.", {"walls": "walls_3"}),
        "study": ("four walls", "Fig. 21 and 22.", {"walls": "walls_4"}),
        "slopes": ("two slopes", "Fig. 23.", {"terrain": "two_slopes"}),
        "slopes_100hz": (
            "two slopes, 100 Hz",
            "Fig. 23.",
            {"terrain": "two_slopes", "lowfreq_sources": "boiler_100hz"},
        ),
        "survey": (
            "power level from a survey",
            "Fig. 28, with made-up measurements.",
            {"terrain": "three_slopes", "lowfreq_sources": "boiler_unknown", "receivers": "measured"},
        ),
    }
    folder.mkdir(exist_ok=True)
    for name, rows in files.items():
        moved = [row | {"geometry": shapely.affinity.translate(row["geometry"], *SOURCE)} for row in rows]
        write_layer(folder / f"{name}.geojson", moved)
    for file, (name, figure, own) in studies.items():
        layers = {"lowfreq_sources": "boiler", "receivers": "receivers", **own}
        text = STUDY.format(
            about=f"After Oguro and Fujii, {figure}",
            name=name,
            layers="\n".join(f'{layer} = "{stem}.geojson"' for layer, stem in layers.items()),
            bounds=(np.tile(SOURCE + ORIGIN, 2) + MAP).astype(int).tolist(),
            site="\nwind_from = 0.0           # north\nwind_speed = 1.4" if file == "survey" else "",
        )
        (folder / f"{file}.toml").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    make_harbour(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "harbour")
