"""The map's CNOSSOS-EU kernel restates `gismap.models.cnossos` for speed. On random sections the two must agree.

A section runs along x. Its ground is two slopes that meet in a hollow, so only its walls diffract.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gismap.models import air, cnossos
from tests.noise.helpers import run
from tests.scenes import boxes, lines, points

POWER = 100.0
SINGLE_PRECISION = 0.01  # dB: the kernel works in float32, and the receivers' table is rounded to 0.01
SIDEWAYS = (-300, 300)


@dataclass
class Section:
    x: np.ndarray  # of the ground's three corners
    z: np.ndarray
    border: float  # x where G changes
    g: np.ndarray  # before and after it
    source: tuple  # x and elevation
    receiver: tuple
    tops: list  # of the walls

    def ground_at(self, x):
        return np.interp(x, self.x, self.z)

    def ground(self, start, end, condition, g_source=None):
        """The mean plane between two points, and its Aground."""
        x = np.unique(np.clip([start[0], *self.x, end[0]], start[0], end[0]))
        plane = cnossos.mean_plane(x, self.ground_at(x))
        before = np.clip((self.border - start[0]) / (end[0] - start[0]), 0, 1)
        g_path = before * self.g[0] + (1 - before) * self.g[1]
        return plane, condition(*cnossos.plane_geometry(plane, start, end), g_path, g_source)

    def boundary(self, favourable):
        condition = cnossos.ground_favourable if favourable else cnossos.ground_homogeneous
        _, free = self.ground(self.source, self.receiver, condition, self.g[0])
        if not self.tops:
            return free
        source_plane, source_side = self.ground(self.source, self.tops[0], condition, self.g[0])
        receiver_plane, receiver_side = self.ground(self.tops[-1], self.receiver, condition)
        source_image = cnossos.image_point(source_plane, self.source)
        receiver_image = cnossos.image_point(receiver_plane, self.receiver)

        def over(start, end):
            return cnossos.path_difference(start, self.tops, end, favourable)

        delta, _ = over(self.source, self.receiver)
        direct = cnossos.pure_diffraction(*over(self.source, self.receiver))
        diffracted = cnossos.diffraction_with_ground(
            direct,
            cnossos.ground_beside_edge(
                source_side, cnossos.pure_diffraction(*over(source_image, self.receiver)), direct
            ),
            cnossos.ground_beside_edge(
                receiver_side, cnossos.pure_diffraction(*over(self.source, receiver_image)), direct
            ),
        )
        if delta > 0:
            return diffracted
        return np.where(cnossos.diffracts(delta, over(source_image, receiver_image)[0]), diffracted, free)

    def expected(self, favourable):
        distance = np.hypot(*np.subtract(self.receiver, self.source))
        through_air = air.absorption(air.exact_frequency(cnossos.BANDS), 15, 70) * distance / 1000
        return POWER - cnossos.divergence(distance) - through_air - self.boundary(favourable)

    def on_the_map(self, favourable):
        layers = {
            "terrain": lines(*([(x, y, z) for y in SIDEWAYS] for x, z in zip(self.x, self.z, strict=True))),
            "ground": boxes((-50, -300, self.border, 300), (self.border, -300, 600, 300), g=self.g),
            "noise_sources": points(
                (0, 0), height=self.source[1] - self.ground_at(0), **{f"lw_{hz:.0f}": POWER for hz in cnossos.BANDS}
            ),
        }
        if self.tops:
            layers["walls"] = {"data": lines(*([(x, y, z) for y in SIDEWAYS] for x, z in self.tops)), "z": "elevation"}
        x, z = self.receiver
        options = {"reflections": 0, "lateral_diffraction": False, "bands": True, "favourable": float(favourable)}
        site = {"site": {"temperature": 15, "humidity": 70}}
        found = run(layers, [(x, 0)], z - self.ground_at(x), site, method="cnossos", **options).receivers
        return [found[f"noise_leq_day_{hz:.0f}"][0] for hz in cnossos.BANDS]


def random_section(kind, seed):
    rng = np.random.default_rng(seed)
    length = rng.uniform(30, 450)
    x = np.array([-20, rng.uniform(0.2, 0.8) * length, length + 20])
    z = np.array([rng.uniform(0, 0.02) * length, 0, rng.uniform(0, 0.04) * length])
    g = rng.choice([0, 1, rng.uniform(), rng.uniform()], 2)
    source, receiver = ((at, np.interp(at, x, z) + rng.uniform(1, 6)) for at in (0, length))
    # A share of the way, and a height above the straight ray. A bent ray rises by length² / 8000 m at most.
    bent = length**2 / 8000
    above = {
        "open": [],
        "below the ray": [(rng.uniform(0.05, 0.95), -rng.uniform(0.02, 0.4))],
        "one wall": [(rng.uniform(0.05, 0.95), rng.uniform(0.1, 12))],
        "two walls": [(rng.uniform(0.05, 0.3), height := bent + rng.uniform(3, 10)), (rng.uniform(0.7, 0.95), height)],
    }[kind]
    tops = [(share * length, source[1] + share * (receiver[1] - source[1]) + rise) for share, rise in above]
    return Section(x, z, rng.uniform(0.1, 0.9) * length, g, source, receiver, tops)


@pytest.mark.parametrize("favourable", [False, True])
@pytest.mark.parametrize("kind", ["open", "below the ray", "one wall", "two walls"])
def test_the_map_agrees_with_the_formulas_in_every_band(kind, favourable):
    for seed in range(10):
        section = random_section(kind, seed)
        found, expected = section.on_the_map(favourable), section.expected(favourable)
        assert_allclose(found, expected, atol=SINGLE_PRECISION, err_msg=f"seed {seed}")
