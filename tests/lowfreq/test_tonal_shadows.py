"""Behind a screen, a tone is within 3 dB of an exact solution, or the point is flagged."""

import numpy as np
import pytest
from scipy import integrate, special

import gismap
from gismap._maps.model import Flag
from gismap._message import Message
from gismap.models import bem
from tests import scenes
from tests.lowfreq.shadows import THIN, Screen, behind_endless, errors_in_shadow
from tests.lowfreq.tones import SOUND_SPEED, Field, exact_on_slope, profile, slope, study, wall

ACCURACY = 3.0  # dB


def across(y, half_length=9000):
    return [(-half_length, y), (half_length, y)]


def fan(screen):
    """Receivers from 3 to 200 m behind a screen, at two heights and in three directions."""
    behind, bearing, z = np.array(np.meshgrid(np.geomspace(3, 200, 12), [0, 0.3, -1], [1.2, 4.5])).reshape(3, -1)
    y = screen.distance + screen.width + behind
    return y * bearing, y, z


def macdonald(number, source, receiver):
    """The exact field of a point source past the rigid half plane y = 0, z < 0. Points are (x, y, z).

    For the source and for its image in the plane, at the distance R, it is i k times the integral of
    H1(k R + s^2) / sqrt(s^2 + 2 k R) from +-sqrt(k (L - R)) on, with L the length over the edge.
    """
    radii = [np.hypot(*point[1:]) for point in (source, receiver)]
    angles = [np.arctan2(-point[1], -point[2]) % (2 * np.pi) for point in (source, receiver)]
    aside, total = receiver[0] - source[0], 0
    for angle in (angles[1] - angles[0], angles[1] + angles[0]):
        phase = number * np.sqrt(radii[0] ** 2 + radii[1] ** 2 - 2 * np.prod(radii) * np.cos(angle) + aside**2)
        start = -np.sign(np.cos(angle / 2)) * np.sqrt(number * np.hypot(sum(radii), aside) - phase)
        assert start > 0  # in the shadow, where the integral may run at 45 degrees and die away
        step = np.exp(0.25j * np.pi) / 800
        s = start + step * np.arange(4001)
        waves = special.hankel1(1, phase + s**2) / np.sqrt(s**2 + 2 * phase)
        total += 1j * number * step * integrate.simpson(waves)
    return total


@pytest.mark.parametrize(("absorption", "phase"), [(1, 0), (0.2, 0), (0.3, 40)])
def test_a_high_wall_is_near_macdonalds_half_plane_on_any_ground(absorption, phase):
    ground, number = (1 - absorption) * np.exp(1j * np.radians(phase)), 2 * np.pi * 80 / SOUND_SPEED
    x, y = np.linspace(-60, 120, 30), np.geomspace(53, 300, 30)
    exact = [
        sum(
            one * other * macdonald(number, (0, -50, source - 30), (east, north - 50, receiver - 30))
            for source, one in ((3, 1), (-3, ground))
            for receiver, other in ((2, 1), (-2, ground))
        )
        for east, north in zip(x, y, strict=True)
    ]
    options = {"height": 3.0, "frequency": 80, "ground_absorption": absorption, "ground_phase": phase}
    ours = Field(wall(across(50), height=30.0, absorption=0), **options).levels(x, y, 2)
    assert ours.values["lowfreq_spl"] == pytest.approx(139 + 20 * np.log10(np.abs(exact)), abs=ACCURACY)
    assert np.mean(ours.flags > 0) < 0.5  # only the dips


@pytest.mark.parametrize(
    ("screen", "half_length"),
    [
        (Screen(12.5, 6, THIN, 15, 2), None),
        (Screen(50, 8, THIN, 25, 12), None),
        (Screen(80, 5, THIN, 10, 1, absorption=0.4), None),
        (Screen(20, 12, 4, 40, 3), None),
        (Screen(40, 9, 25, 70, 18), None),
        (Screen(25, 7, THIN, 30, 2), 90),
    ],
)
def test_a_long_screen_is_near_boundary_elements_wherever_it_is_not_flagged(screen, half_length):
    errors, flagged = errors_in_shadow(screen, half_length, *fan(screen))
    assert not flagged.all() and np.abs(errors[~flagged]).max() < ACCURACY


@pytest.mark.parametrize(
    ("screen", "half_length"),
    [
        (Screen(31.5, 12, THIN, 30, 2), 15),  # the ends interfere
        (Screen(63, 3, 15, 25, 8), None),  # the roof reflects
        (Screen(10, 5, 22, 5, 5.5), None),  # the near field of a low block
    ],
)
def test_what_the_solutions_leave_out_is_flagged(screen, half_length):
    errors, flagged = errors_in_shadow(screen, half_length, *fan(screen))
    assert flagged[np.abs(errors) > ACCURACY].all() and flagged.any()


def test_a_wall_fills_the_grounds_dip():
    screen = Screen(63, 6, THIN, 40, 20)
    x, y, z = np.zeros(1), np.array([56.0]), np.array([4.0])  # the ground's reflection lags by half a wavelength
    exact = behind_endless(screen, x, y, z)
    assert exact > 139 + 20 * np.log10(np.abs(screen.open_field(x, y, z))) + 2 * ACCURACY
    assert screen.field()(x, y, z) == pytest.approx(exact, abs=ACCURACY)


TWO_WALLS = [(79.95, 0), (79.95, 6), (80.05, 6), (80.05, 0.02), (109.95, 0.02), (109.95, 8), (110.05, 8), (110.05, 0)]
BANK = profile((-200, 0), (80, 0), (95, 3), (110, 0), (600, 0))
ON_THE_BANK = [(80, 0), (94.95, 3), (94.95, 8), (95.05, 8), (95.05, 3), (110, 0)]


@pytest.mark.parametrize("frequency", [25, 63])
@pytest.mark.parametrize(
    ("layers", "outline", "y"),
    [
        (wall(across(80), across(110), height=[6.0, 8.0], absorption=0), TWO_WALLS, np.geomspace(113, 300, 20)),
        (wall(across(80), across(110), height=[6.0, 8.0], absorption=0), TWO_WALLS, np.linspace(82, 108, 20)),
        (wall(across(95), height=5.0, absorption=0) | BANK, ON_THE_BANK, np.geomspace(113, 300, 20)),
    ],
)
def test_several_screens_are_flagged_where_they_miss(layers, outline, y, frequency):
    options = {"frequency": frequency, "height": 2.0, "ground_absorption": 0}
    (loss,) = bem.insertion_loss(outline, [0, 2], np.c_[y, 0 * y + 1.2], [frequency], sound_speed=SOUND_SPEED)
    levels = Field(layers, **options).levels(0, y)
    missed = np.abs(levels.values["lowfreq_spl"] - Field(**options)(0, y) + loss) > ACCURACY
    assert (levels.flags[missed] == Flag.OUTSIDE_METHOD_RANGE).all() and levels.flags.any()


@pytest.mark.parametrize(("frequency", "degrees", "toe"), [(10, -15, 150), (31.5, -8, 300), (80, -30, 90)])
def test_a_plain_crest_is_near_the_exact_wedge_and_unflagged(frequency, degrees, toe):
    y = toe + np.geomspace(20, 400, 15)
    levels = Field(slope(degrees, toe), frequency=frequency, height=5.0, ground_absorption=0).levels(0, y)
    assert levels.values["lowfreq_spl"] == pytest.approx(exact_on_slope(y, frequency, degrees, toe, 5), abs=ACCURACY)
    assert not levels.flags.any()


@pytest.mark.parametrize(
    "layers",
    [wall([(-900, -100), (900, 260)], height=9.0), {"buildings": scenes.boxes((-900, 60, 900, 75), height=9.0)}],
)
def test_a_shadow_is_the_same_from_either_side(layers):
    ends = np.array([(0, 0, 14.0), (40, 130, 1.5)])
    there, back = (Field(layers, at=a[:2], height=a[2], frequency=50)(*b) for a, b in (ends, ends[::-1]))
    assert there == pytest.approx(back, abs=1e-3)


def test_a_doubtful_band_flags_a_receiver_unless_a_sure_source_drowns_it():
    short = wall(across(30, 15), height=12.0) | {"receivers": scenes.points((0, 60), (0, -60), height=1.2)}

    def flags(frequency):
        sources = scenes.points((0, 0), (300, 60), power=[120.0, 160.0], frequency=[31.5, frequency], height=2.0)
        return gismap.run(study(short | {"lowfreq_sources": sources})).receivers["lowfreq_flags"].tolist()

    assert flags(10.0) == [4, 0] and flags(31.5) == [0, 0]


@pytest.mark.parametrize(
    ("layers", "term"), [(wall(across(60), height=10.0), "obstacles"), (slope(-25, 60), "terrain")]
)
def test_explain_puts_the_whole_shadow_in_one_term(layers, term):
    field = Field(layers, frequency=63, height=1.0)
    terms = field.model.explain(field.site.points([0.0], [90.0], 1.2)).shares[0].terms
    assert [sum(terms.values())] == pytest.approx(field(0, 90))
    assert terms[Message("lowfreq.term_reflections")] == pytest.approx(0, abs=1e-9)
    assert terms[Message(f"lowfreq.term_{term}")] < -ACCURACY
