"""A noise model whose levels can be worked out by hand, so that the tests know exactly who is over a limit.

Each road is endless and runs along x. It gives 80 dB at its axis for 1000 light vehicles, 0.5 dB less for each metre
in y, and 1 dB more for each 3 m above 1.2 m. The loudest road counts. Nights also rise 1 dB for each 100 m in x.
Without `max_distance` it falls silent at 500 m, and nothing counts as cut off.
"""

from dataclasses import dataclass

import numpy as np

import gismap
from gismap._maps.model import Flag, Levels, MapSpec
from tests import scenes


@dataclass(frozen=True)
class Ramp:
    names: tuple
    axes: np.ndarray
    flows: np.ndarray
    reach: float
    rim: float = 0.0  # m within the reach, where a point has a level but is flagged as cut off

    def compute(self, points):
        distance = np.abs(points.y[:, None] - self.axes)
        values = {}
        for name, flows in zip(self.names, self.flows, strict=True):
            by_road = 80 + 10 * np.log10(np.where(flows > 0, flows, np.nan) / 1000) - distance / 2
            level = np.fmax.reduce(np.where(distance <= self.reach, by_road, np.nan), axis=1)
            values[name] = level + (points.height - 1.2) / 3 + name.endswith("night") * points.x / 100
        silent = np.isnan(list(values.values())).any(axis=0)
        cut_off = (distance > self.reach - self.rim).all(axis=1) & self.flows.any()
        return Levels(values, silent * np.uint8(Flag.NO_SOURCE_IN_RANGE) | cut_off * np.uint8(Flag.CUT_OFF))


class RampModel:
    name, empty_in_buildings = "noise", True
    rim = 0.0

    def __init__(self, site, notes):
        periods, roads = site.study.periods, site.roads
        self.maps = [MapSpec(f"noise_laeq_{p}", f"LAeq, {p}", "dB", "ramp", "noise") for p in periods]
        self.bounds = tuple(roads.total_bounds + np.array([0, -100, 0, 100]))
        flows = np.array([roads[f"light_{period}"] for period in periods])
        names = tuple(spec.name for spec in self.maps)
        given = site.study.noise._given_reach
        rim = self.rim if given else -np.inf
        self._job = Ramp(names, roads.bounds["miny"].to_numpy(), flows, given or 500.0, rim)

    def job(self, bounds):
        return self._job

    def receiver_columns(self, *_):
        return {}


def road(y=0, **fields):
    """Two lanes whose edge is 4 m from the axis. The night is 10 dB below the day at x = 0."""
    fields = {"light": 1000.0, "light_night": 100.0, "lanes": 2, "lane_width": 4.0, **fields}
    return scenes.roads([(-1000, y), (1000, y)], **fields)


def zone(area_type="A", **fields):
    return scenes.boxes((-2000, -2000, 2000, 2000), area_type=area_type, **fields)


def houses(*fronts, **fields):
    """8 m square, of one storey, each given by the x and y of its southern facade receiver."""
    fields = {"height": 3.0, "dwellings": 1.0, **fields}
    return scenes.boxes(*[(x - 4, y + 0.5, x + 4, y + 8.5) for x, y in fronts], **fields)


def study(layers, assessment=None, **settings):
    assessment = {"setback_roads": 0, **(assessment or {})}
    settings = {"vibration": {"enabled": False}, "assessment": assessment, **settings}
    return scenes.study({"roads": road(), **layers}, **settings)


def run(layers, assessment=None, out=None, **settings):
    return gismap.run(study(layers, assessment, **settings), out, threads=1, cache=False)


def limits_at(places, layers, assessment=None, level="noise_laeq", **settings):
    """The day's and the night's limit at each place; 0 for none."""
    receivers = run({**layers, "receivers": scenes.points(*places)}, assessment, **settings).receivers
    return [tuple(row) for row in receivers[[f"limit_{level}_day", f"limit_{level}_night"]].fillna(0).to_numpy()]


def warned(results, *words):
    return any(all(word in warning for word in words) for warning in results.warnings)


STRIP = {"cell_size": 2, "bounds": [-1, -1, 1, 101]}  # one column of cells, at x = 0 and y = 0, 2, ... 100
