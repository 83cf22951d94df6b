"""What the tests of heights share: sites on a plain 100 m above the sea, and 3D buildings."""

from itertools import pairwise

import numpy as np
import shapely

from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.site import build_site
from tests import scenes

LAND = 100.0
ROAD = scenes.roads([(-300, 0), (300, 0)])


def terrain(*profile):
    """From pairs of y and z."""
    return scenes.lines(*([(x, y, z) for x in (-900, 900)] for y, z in profile))


PLAIN = terrain((-900, LAND), (900, LAND))


def elevated(frame, **keys):
    return {"data": frame, "z": "elevation", **keys}


class Scene:
    """A road on the plain, unless `roads` or `terrain` say otherwise."""

    def __init__(self, **layers):
        layers = {"roads": ROAD, "terrain": PLAIN, **layers}
        study = scenes.study({name: layer for name, layer in layers.items() if layer is not None})
        self.notes = Notes()
        inputs = read_inputs(study, self.notes)
        self.notes.raise_problems()
        self.site = build_site(study, inputs, self.notes)
        self.receivers = self.site.layer_points("receivers", self.notes) if "receivers" in layers else None
        self.notes.raise_problems()
        self.said = "\n".join(self.notes.warnings)
        self.codes = {note.message.code.partition(".")[2] for note in self.notes.found}
        self.doubts = {
            code
            for note in self.notes.found
            for topic, _, code in [note.message.code.partition(".")]
            if note.kind == "doubt" and topic != "traffic"
        }

    @property
    def roofs(self):
        """Pairs of area and elevation, from the lowest."""
        buildings = self.site.buildings
        pairs = [] if buildings is None else zip(buildings.area.round(1), buildings["roof"].round(2), strict=True)
        return sorted(pairs, key=lambda pair: pair[::-1])

    @property
    def wall_tops(self):
        return set(shapely.get_coordinates(self.site.walls.geometry, include_z=True)[:, 2].round(2))


def footprint(z, box=(-40, 30, 40, 40)):
    return shapely.force_3d(shapely.box(*box), z)


def prism(plan, bottom, top, floor=True, roof=True):
    """The faces. `plan` is a polygon or a box."""
    plan = plan if isinstance(plan, shapely.Polygon) else shapely.box(*plan)
    faces = [shapely.force_3d(plan, z) for z in [bottom] * floor + [top] * roof]
    for ring in shapely.get_rings(plan):
        corners = shapely.get_coordinates(ring)
        faces += [shapely.Polygon([(*a, bottom), (*b, bottom), (*b, top), (*a, top)]) for a, b in pairwise(corners)]
    return faces


def solid(*prisms):
    return shapely.MultiPolygon([face for faces in prisms for face in faces])


def triangulated(shape):
    """Faces of four corners as two triangles, as in a TIN."""
    corners = [shapely.get_coordinates(face, include_z=True) for face in shape.geoms]
    return shapely.MultiPolygon(
        [shapely.Polygon(own[np.array(half)]) for own in corners for half in ([0, 1, 2], [0, 2, 3])]
    )


def level(at=(0, 60), height=1.2, **layers):
    return scenes.noise({"roads": ROAD, "terrain": PLAIN, **layers}, [at], height)[0]
