"""Sites that are read and built as a run does it."""

import numpy as np
import shapely

from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.lanes import lane_lines
from gismap._scene.site import build_site
from tests import scenes

LANES = 3.25  # from the axis to the edge of two lanes
HALF = 4.25  # and of their shoulder


def road(points, structure="ground", height=np.nan, **fields):
    usual = {"light": 1000.0, "heavy": 200.0, "speed": 60.0, "flow": "steady"}
    usual |= {"lanes": 2, "lane_width": 3.25, "median": 0.0, "oneway": False}
    return {"geometry": shapely.LineString(points), "structure": structure, "height": height, **usual, **fields}


def bridge(points, clearance=7.0, **fields):
    usual = {"type": "PC", "width": 10.0, "depth": 1.0, "parapet": 1.0}
    return {"geometry": shapely.LineString(points), "clearance": clearance, **usual, **fields}


def wall(points, height=3.0):
    return {"geometry": shapely.LineString(points), "height": height}


def section(*profile, xs=(-1000, 1000)):
    """Terrain that is the same all along x, from pairs of y and z."""
    return [shapely.LineString([(x, y, z) for x in xs]) for y, z in profile]


def long_section(*profile):
    """Terrain that is the same all along y, from pairs of x and z."""
    return [shapely.LineString([(x, y, z) for y in (-600, 600)]) for x, z in profile]


def as_layers(z=None, **rows):
    """Each layer from a list of rows or of geometries. `z` has the meaning of Z by layer."""
    layers = {}
    for name, items in rows.items():
        items = [item if isinstance(item, dict) else {"geometry": item} for item in items]
        names = {key for item in items for key in item} - {"geometry"}
        fields = {key: [item.get(key) for item in items] for key in sorted(names)}
        frame = scenes.layer([item["geometry"] for item in items], **fields)
        layers[name] = {"data": frame, "z": z[name]} if name in (z or {}) else frame
    return layers


class Built:
    def __init__(self, z=None, **rows):
        self.layers = as_layers(z, **rows)
        study = scenes.study(self.layers)
        self.notes = Notes()
        inputs = read_inputs(study, self.notes)
        self.notes.raise_problems()
        self.site = build_site(study, inputs, self.notes)
        self.notes.raise_problems()
        self.terrain = self.site.terrain
        self.said = "\n".join(note.warning for note in self._own())

    def _own(self):
        return [note for note in self.notes.found if note.message.code.startswith("scene.")]

    @property
    def doubts(self):
        return {note.message.code.removeprefix("scene.") for note in self._own() if note.kind == "doubt"}

    def places(self, code):
        """Where the scene tells of this."""
        return np.array([(one.x, one.y) for one in self.site.guesses if one.message.code == f"scene.{code}"])

    def lanes(self, feature=None):
        """(n, 3): a point every metre on each lane of this feature, or of all."""
        lanes = lane_lines(self.site)
        own = self.site.roads["feature"].to_numpy()[lanes["row"]] == feature if feature else slice(None)
        return shapely.get_coordinates(shapely.segmentize(lanes.geometry.to_numpy()[own], 1.0), include_z=True)

    def level(self, feature, *at):
        """Of a feature's lanes, nearest to each place."""
        xyz = self.lanes(feature)
        return [xyz[np.hypot(*(xyz[:, :2] - place).T).argmin(), 2] for place in at]

    def noise(self, at, height=1.2, **options):
        return scenes.noise(self.layers, at, height, **options)
