"""Direct integration by the ASJ method's formulas, and ways to look into a run."""

import numpy as np

import gismap
from gismap._maps.explaining import account
from gismap._maps.plan import build_models
from gismap._notes import Notes
from tests import scenes
from tests.scenes import decibels, energy

METHODS = ("asj", "cnossos")
# The power per metre of `scenes.roads`: 1000 light and 200 heavy vehicles an hour, steady at 60 km/h.
LANE_POWER = decibels((1000 * energy(45.8) + 200 * energy(53.2)) * 60**3 / 60_000)
ALONG = np.arange(-499.95, 500, 0.1)


def knife(x):
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(x >= 1, -20 - decibels(x), np.minimum(-5 - np.sign(x) * 17 * np.arcsinh(np.abs(x) ** 0.415), 0))


def wedge(x):
    return np.minimum(knife(x) + 2.5, 0) * (knife(x) < 0)


def air(r):
    return -6.84 * (r / 1000) + 2.01 * (r / 1000) ** 2 - 0.345 * (r / 1000) ** 3


def detour(a, edge, b, stretch):
    """The signed path difference in the vertical plane of a path that is `stretch` times as long in plan as its
    section. Points are (y, z)."""

    def length(p, q):
        return np.hypot((p[0] - q[0]) * stretch, p[1] - q[1])

    line = a[1] + (b[1] - a[1]) * (edge[0] - a[0]) / (b[0] - a[0])
    return np.sign(edge[1] - line) * (length(a, edge) + length(edge, b) - length(a, b))


def lane(source, receiver, correction=lambda stretch: 0.0, power=LANE_POWER, half_length=500.0):
    """LAeq of a straight lane along x, to 500 m in plan, with air. Points are (y, z); `correction` is in dB."""
    across, rise = np.subtract(receiver, source)
    plan = np.hypot(ALONG, across)
    plan = plan[(plan <= 500) & (np.abs(ALONG) < half_length)]
    r = np.hypot(plan, rise)
    return power - 8 + decibels(np.sum(0.1 * energy(air(r) + correction(plan / max(abs(across), 1e-9))) / r**2))


def added(*levels):
    return decibels(sum(energy(level) for level in levels))


def noise_study(layers, settings=None, **options):
    others = {"vibration": {"enabled": False}, "lowfreq": {"enabled": False}, **(settings or {})}
    return scenes.study(layers, noise={"max_distance": scenes.REACH, **options}, **others)


def run(layers, at, height=1.2, settings=None, **options):
    layers = {**layers, "receivers": scenes.points(*at, height=height)}
    return gismap.run(noise_study(layers, settings, **options), threads=1)


def explain(study, x, y, height):
    notes = Notes()
    site, models = build_models(study, notes)
    notes.raise_problems()
    return account(site, models["noise"], site.points(np.array([x], float), np.array([y], float), height), notes)


def at_cells(raster):
    """The centres and the levels of the cells that have one."""
    rows, columns = np.nonzero(np.isfinite(raster.array))
    corner, size = (raster.transform.c, raster.transform.f), (raster.transform.a, raster.transform.e)
    return corner + (np.c_[columns, rows] + 0.5) * size, raster.array[rows, columns]
