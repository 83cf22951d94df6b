"""References for the shadow of a point source, in three dimensions, on rigid ground."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from gismap.models import bem
from tests import scenes
from tests.lowfreq.tones import SOUND_SPEED, Field, wall

KINDS = ("wall", "absorbing wall", "building", "short wall")
THIN = 0.1  # m: a wall's thickness for the boundary elements


class Screen(NamedTuple):
    """A long wall or building along x, `distance` north of a source at the origin."""

    frequency: float
    height: float
    width: float
    distance: float
    source_height: float
    absorption: float = 0.0

    def field(self, half_length=9000):
        options, south = {"height": self.height, "absorption": self.absorption}, self.distance
        if self.width == THIN:
            layers = wall([(-half_length, south + THIN / 2), (half_length, south + THIN / 2)], **options)
        else:
            layers = {"buildings": scenes.boxes((-half_length, south, half_length, south + self.width), **options)}
        return Field(layers, height=self.source_height, frequency=self.frequency, ground_absorption=0)

    def open_field(self, x, y, z):
        lengths = np.array([np.sqrt(x**2 + y**2 + (z + side * self.source_height) ** 2) for side in (-1, 1)])
        return (np.exp(2j * np.pi * self.frequency / SOUND_SPEED * lengths) / lengths).sum(axis=0)


def behind_endless(screen, x, y, z):
    """The level by boundary elements. A point source is a sum of line sources with the wavenumber u along x:

        p = 4 integral of p2(sqrt(k^2 - u^2)) cos(u x) du

    p2 is the field that the screen scatters. Beyond u = k it dies away. There the screen is taken to stretch
    the paths, by the factor that gives its field at u = k.
    """
    frequency, height, width, distance, source_height, absorption = screen
    number = 2 * np.pi * frequency / SOUND_SPEED
    outline = [[distance, 0], [distance, height], [distance + width, height], [distance + width, 0]]
    delays = 2 * (height + source_height + z.max())  # m: the most by which two paths differ
    across = number * np.linspace(0.08, 1, 20 + int(number * delays)) ** 1.5
    admittance = np.minimum(absorption / (2 - absorption) * number / across, 1)
    alpha = np.repeat(1 - ((1 - admittance) / (1 + admittance))[:, None] ** 2, 3, axis=1)
    tones = across * SOUND_SPEED / (2 * np.pi)
    places = (np.divide(points, 10) for points in (outline, [0, source_height], np.c_[y, z]))
    free, screened = bem.pressure(*places, 10 * tones, absorption=alpha, sound_speed=SOUND_SPEED)  # it starts at 1 Hz
    scattered = np.conj(screened - free)[:, 0]  # for waves that go as exp(+ikr)
    smooth = CubicSpline(across, scattered * np.exp(-1j * across[:, None] * y))

    angle = (np.arange(3000) + 0.5)[:, None] * np.pi / 6000
    at = number * np.cos(angle)
    waves = smooth(np.maximum(at[:, 0], across[0])) * np.exp(1j * at * y)
    total = np.sum(waves * np.cos(number * np.sin(angle) * x) * at, axis=0) * np.pi / 6000
    step = 10 / y / 1000
    decay = (np.arange(1000) + 0.5)[:, None] * step
    stretch = np.exp(-np.pi * scattered[0].real)
    lengths = [np.hypot(y, z + side * source_height) for side in (-1, 1)]
    dying = sum(special.k0(decay * length * stretch) - special.k0(decay * length) for length in lengths) / (2 * np.pi)
    along = np.hypot(number, decay)
    total += np.sum(dying * np.cos(along * x) * decay / along, axis=0) * step
    return 139 + 20 * np.log10(np.abs(screen.open_field(x, y, z) + 4 * total))


def behind_plate(screen, half_length, x, y, z):
    """The level behind a thin rigid wall with two ends, from two meshes: the error goes as the square of their size.

    It is itself some dB out where the wall takes over 20 dB.
    """
    size = min(SOUND_SPEED / screen.frequency / 6, screen.height / 4)
    coarse, fine = (scattered_by_plate(screen, half_length, size / parts, x, y, z) for parts in (1, 2))
    return 139 + 20 * np.log10(np.abs(screen.open_field(x, y, z) + (4 * fine - coarse) / 3))


def scattered_by_plate(screen, half_length, size, x, y, z):
    """By boundary elements in three dimensions, for points at least half their `size` from the wall.

    The jump in pressure is constant on each rectangle of the wall and of its image. Its velocity through the wall is a
    line integral round the rectangle plus k^2 times one over it (Maue), and cancels that of the source at each centre.
    """
    number = 2 * np.pi * screen.frequency / SOUND_SPEED
    columns, rows = int(np.ceil(2 * half_length / size)), int(np.ceil(screen.height / size))
    # The mesh ends a quarter of a cell short of each edge, which makes up for the jump's square root there.
    wide, tall = 2 * half_length / (columns + 0.5), screen.height / (rows + 0.25)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    east, up = np.arange(columns)[:, None, None] * wide, np.arange(2 * rows)[None, :, None] * tall

    def green(r):
        return np.exp(1j * number * r) / (4 * np.pi * r)

    def slope(r):  # dG/dr over r
        return green(r) * (1j * number - 1 / r) / r

    velocity = 0
    for node, weight in zip(nodes, weights, strict=True):
        area = green(np.hypot(east + node * wide / 2, up + nodes * tall / 2)) @ weights
        velocity += number**2 * weight * area * wide * tall / 4
    for side in (-1, 1):
        dx, dz = east + side * wide / 2, up + side * tall / 2
        velocity += side * (dx * slope(np.hypot(dx, up + nodes * tall / 2))) @ weights * tall / 2
        velocity += side * (dz * slope(np.hypot(east + nodes * wide / 2, dz))) @ weights * wide / 2
    column, row = np.indices((columns, rows)).reshape(2, -1)
    apart = np.abs(column[:, None] - column)
    matrix = velocity[apart, np.abs(row[:, None] - row)] + velocity[apart, row[:, None] + row + 1]
    at_x, at_z, at_y = (column - (columns - 1) / 2) * wide, (row + 0.5) * tall, screen.distance + THIN / 2

    def towards(x, y, z, shift=0):  # the derivative across the wall of the waves from a point and its image
        return sum(
            (at_y - y) * slope(np.sqrt((at_x - x) ** 2 + (at_y - y) ** 2 + (at_z + shift - h) ** 2)) for h in (z, -z)
        )

    jump = np.linalg.solve(matrix, -4 * np.pi * towards(0, 0, screen.source_height))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    cells = sum(
        one * other * towards(x[:, None] + across * wide / 2, y[:, None], z[:, None], upwards * tall / 2)
        for (across, one), (upwards, other) in product(zip(nodes, weights, strict=True), repeat=2)
    )
    return cells @ jump * wide * tall / 4


def random_shadow(kind, seed):
    """A Screen, half its length or None, and the x, y, z of 60 receivers behind it."""
    random = np.random.default_rng(seed)

    def spread(low, high, count=None):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    frequency, height = spread(5, 100), spread(2, 25)
    width = spread(1.5, 40) if kind == "building" else THIN
    absorption = random.uniform(0.05, 0.7) if kind == "absorbing wall" else 0.0
    half_length = None
    if kind == "short wall":  # of a size that the boundary elements can hold
        height = min(height, 1.5 * SOUND_SPEED / frequency)
        half_length = min(spread(1, 15) * height, 7 * SOUND_SPEED / frequency)
    screen = Screen(frequency, height, width, spread(3, 300), spread(0.5, 25), absorption)
    y = screen.distance + width + spread(max(1, height / 8) if half_length else 1, 300, 60)
    x = y * random.uniform(-1, 1, 60) * (1.3 * half_length / screen.distance if half_length else 1.5)
    return (
        screen,
        half_length,
        x.clip(-1500, 1500),
        y,
        np.where(random.random(60) < 0.6, 1.2, random.uniform(1, 12, 60)),
    )


def errors_in_shadow(screen, half_length, x, y, z):
    """Our levels less those of boundary elements, and which of them are flagged."""
    exact = behind_plate(screen, half_length, x, y, z) if half_length else behind_endless(screen, x, y, z)
    levels = screen.field(half_length or 9000).levels(x, y, z)
    return levels.values["lowfreq_spl"] - exact, levels.flags > 0
