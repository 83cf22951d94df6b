import numpy as np

from gismap._maps.vibration import build
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.site import build_site
from tests import scenes

OUTER_LANE = 1.625  # from the axis of two lanes
ROAD = {"lanes": 2, "speed": 45.0, "roughness": 2.2, "ground_hz": 15.0, "soil": "clay"}
AT_5_M = 50.70  # the first check value of the paper's formula


def roads(*coordinates, **fields):
    """The road of the first check value. A field given as None is left out."""
    return scenes.roads(*coordinates, **{name: value for name, value in (ROAD | fields).items() if value is not None})


class Scene:
    """The vibration model of some layers. Keywords are keys of [vibration]."""

    def __init__(self, layers, study=None, **options):
        layers = layers if isinstance(layers, dict) else {"roads": layers}
        settings = scenes.study(layers, vibration=options, **study or {})
        self.notes = Notes()
        inputs = read_inputs(settings, self.notes)
        self.notes.raise_problems()
        self.site = build_site(settings, inputs, self.notes)
        self.model = build(self.site, self.notes)
        self.notes.raise_problems()

    def compute(self, at):
        x, y = np.array(at, float).reshape(-1, 2).T
        return self.model.job((x.min(), y.min(), x.max(), y.max())).compute(self.site.points(x, y, 0.0))

    def levels(self, at, period="day"):
        return self.compute(at).values[f"vibration_l10_{period}"]

    def flags(self, at):
        return list(self.compute(at).flags)

    def said(self, *words):
        return any(all(word in warning for word in words) for warning in self.notes.warnings)


def beside(*distances, x=0.0, start=OUTER_LANE):
    return [(x, start + distance) for distance in distances]


def grid(half_side, step):
    axis = np.arange(-half_side, half_side + step / 2, step)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
