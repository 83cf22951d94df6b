"""Small studies of tonal sources, and independent references for them."""

import numpy as np
import shapely
from scipy import special

from gismap._maps.plan import build_models
from gismap._notes import Notes
from gismap.models import bem
from tests import scenes

SOUND_SPEED = 340.0
BEHIND = (5, 20, 60, 200)  # m from a long wall


def study(layers=None, at=(0, 0), height=20.0, frequency=7.5, site=None, grid=None, **options):
    """The paper's source, unless the layers hold others. `options` are keys of [lowfreq]."""
    source = scenes.points(at, power=150.0, frequency=frequency, height=height)
    site, grid = {"sound_speed": SOUND_SPEED, **(site or {})}, grid or {"enabled": False}
    return scenes.study({"lowfreq_sources": source, **(layers or {})}, site=site, grid=grid, lowfreq=options)


class Field:
    """A study's level as a function of place."""

    def __init__(self, *arguments, **options):
        self.notes = Notes()
        self.site, models = build_models(study(*arguments, **options), self.notes)
        self.notes.raise_problems()
        self.model = models["lowfreq"]

    def __call__(self, x, y, height=1.2):
        return self.levels(x, y, height).values["lowfreq_spl"]

    def levels(self, x, y, height=1.2):
        x, y = (np.ravel(values).astype(float) for values in np.broadcast_arrays(x, y))
        job = self.model.job((x.min(), y.min(), x.max(), y.max()))
        return job.compute(self.site.points(x, y, height))


def wall(*lines, height=1000.0, absorption=0.2):
    return {"walls": scenes.lines(*lines, height=height, absorption=absorption)}


def oblique(degrees=60, centre=(0, 950), length=400):
    """A wall's two ends, at an angle to the y axis."""
    return centre + np.outer([-length / 2, length / 2], [np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])


def profile(*y_and_z, half_width=600):
    """Terrain that changes along y only."""
    return {"terrain": scenes.layer(shapely.LineString([(-half_width, y, z), (half_width, y, z)]) for y, z in y_and_z)}


def slope(degrees=20, toe=500, length=800):
    return profile((-200, 0), (toe, 0), (toe + length, length * np.tan(np.radians(degrees))))


def four_paths(y, frequency, degrees=20, toe=500, factor=0.8):
    """The level on a slope by plain image sources: direct, flat ground, slope, and both."""
    angle = np.radians(degrees)
    receiver = np.column_stack([y - toe, (y - toe) * np.tan(angle) + 1.2])
    normal, pressure = np.array([-np.sin(angle), np.cos(angle)]), 0
    for source, strength in ((np.array([-toe, 20.0]), 1), (np.array([-toe, -20.0]), factor)):
        for image, more in ((source, 1), (source - 2 * (source @ normal) * normal, factor)):
            distance = np.hypot(*(receiver - image).T)
            pressure += strength * more * np.exp(2j * np.pi * frequency / SOUND_SPEED * distance) / distance
    return 139 + 20 * np.log10(np.abs(pressure))


def exact_wedge(frequency, opening, source, receivers):
    """Gain over free field, dB, of a line source in a rigid wedge of air (the series of Bessel functions).

    Positions are (distance from the edge, angle from one face).
    """
    number, (radius, angle) = 2 * np.pi * frequency / SOUND_SPEED, np.transpose(receivers)
    inner, outer = number * np.minimum(radius, source[0]), number * np.maximum(radius, source[0])
    order = np.arange(0, inner.max() + 60, np.pi / opening)[:, None]
    terms = special.jv(order, inner) * special.hankel1(order, outer) * np.cos(order * angle) * np.cos(order * source[1])
    field = 2 * np.pi / opening * np.sum(np.where(order > 0, 2, 1) * terms, axis=0)
    distance = np.sqrt(radius**2 + source[0] ** 2 - 2 * radius * source[0] * np.cos(angle - source[1]))
    return 20 * np.log10(np.abs(field / special.hankel1(0, number * distance)))


def exact_on_slope(y, frequency, degrees=20, toe=500, source_height=20):
    """`exact_wedge` for the layout of `slope`; a negative angle makes the toe a crest."""
    run, rise = y - toe, (y - toe) * np.tan(np.radians(degrees)) + 1.2
    source = (np.hypot(toe, source_height), np.arctan2(source_height, toe))
    receivers = np.column_stack([np.hypot(run, rise), np.pi - np.arctan2(rise, run)])
    free = 139 - 20 * np.log10(np.hypot(y, rise - source_height))
    return free + exact_wedge(frequency, np.pi - np.radians(degrees), source, receivers)


def error_on_slope(y, frequency, degrees=20):
    """Our level on a rigid slope less the exact one."""
    ours = Field(slope(degrees), frequency=frequency, ground_absorption=0)(0, y)
    return ours - exact_on_slope(y, frequency, degrees)


def losses_behind_a_wall(height, frequencies):
    """Ours and those of boundary elements, by frequency and by BEHIND, for a long wall on rigid ground."""
    behind = np.array(BEHIND, float)
    outline = [[-0.1, 0], [-0.1, height], [0.1, height], [0.1, 0]]
    exact = bem.insertion_loss(outline, [-60, 1], np.c_[behind, [1.2] * 4], frequencies, sound_speed=SOUND_SPEED)
    screen, options = (
        wall([(-3000, 60), (3000, 60)], height=height, absorption=0),
        {"height": 1.0, "ground_absorption": 0},
    )
    ours = [
        Field(frequency=frequency, **options)(0, 60 + behind)
        - Field(screen, frequency=frequency, **options)(0, 60 + behind)
        for frequency in frequencies
    ]
    return np.array(ours), exact
