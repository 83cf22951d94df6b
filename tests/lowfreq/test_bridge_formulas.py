import numpy as np
import pytest

from gismap._errors import InputError
from gismap.models import bridge
from gismap.models.weighting import BAND_CENTRES, energy_sum

DECK = np.array([52, 55, 60, 68, 78, 84, 76, 70, 68, 70, 74, 77, 75, 72, 70, 69, 68, 66, 64, 62, 60])
FROM_EDGE = np.array([0, 5, 10, 20, 40])
RATE = 1000


@pytest.mark.parametrize(
    ("position", "bands", "overall"), [("span", [69.30, 59.80, 55.30], 72.89), ("joint", [88.05, 71.90, 60.75], 90.23)]
)
def test_check_values_under_the_slab(position, bands, overall):
    spectrum = bridge.radiated_spectrum(DECK, bridge.radiation_efficiency("SC", position))
    assert spectrum[[5, 10, 15]] == pytest.approx(bands, abs=0.006)
    assert energy_sum(spectrum) == pytest.approx(overall, abs=0.006)


@pytest.mark.parametrize(
    ("kind", "joint", "span"),
    [
        ("SC", (-20.0, -4.6), (-45.4, -3.4)),
        ("SP", (-19.8, -4.2), (-42.0, 1.8)),
        ("ST", (-32.3, -9.1), (-42.3, -1.3)),
        ("PC", (-9.8, -0.8), (-35.5, 0.1)),
    ],
)
def test_table_4_at_1_and_100_hz(kind, joint, span):
    assert bridge.radiation_efficiency(kind, "joint")[[0, -1]] == pytest.approx(joint)
    assert bridge.radiation_efficiency(kind, "span")[[0, -1]] == pytest.approx(span)


def test_full_efficiency_gives_the_plane_wave_pressure():
    velocity = 1e-5 * 10 ** (DECK / 20) / (2 * np.pi * BAND_CENTRES)
    assert bridge.radiated_spectrum(DECK, 0) == pytest.approx(10 * np.log10(415 * velocity**2 / 1e-12), abs=0.03)


def test_check_values_in_the_surroundings():
    distance, edge = np.hypot(3.75 + FROM_EDGE, 4.8), bridge.edge_distance(7.5, 6)
    span, joint = bridge.span_decay(34.5 / 2, 7.5), bridge.joint_decay(34.5, 6)
    assert (span, joint) == pytest.approx((-4.773, -5.110), abs=0.0006)
    levels = [bridge.level_at_distance(distance, 80, edge, decay) for decay in (span, joint)]
    assert levels[0] == pytest.approx([80.00, 76.60, 74.00, 70.49, 66.38], abs=0.006)
    assert levels[1] == pytest.approx([80.00, 76.36, 73.57, 69.82, 65.42], abs=0.006)


def test_the_distance_law_is_eq_23_with_the_appendix():
    under_slab, at_edge, decay, r = 87.0, 80.0, -4.3, 4.8
    distance = np.hypot(3.75 + FROM_EDGE, r)
    a = (decay - 10 * np.log10(0.5)) / np.log10(0.5)
    b = at_edge - under_slab + a * np.log10(distance[0]) - 10 * np.log10(r / distance[0])
    eq_23 = under_slab - a * np.log10(distance) + 10 * np.log10(r / distance) + b
    assert bridge.level_at_distance(distance, at_edge, distance[0], decay) == pytest.approx(eq_23)


def test_the_measured_slopes_of_bridges_d_and_i():
    assert bridge.span_decay(34.5 / 2, 7.5) == pytest.approx(-5.7, abs=1)
    assert bridge.span_decay(98.5 / 2, 11.3) == pytest.approx(-3.6, abs=1)


def test_the_assumed_edge_level_spreads_over_a_half_cylinder():
    assert bridge.assumed_edge_level(90, 8, 4.2) == pytest.approx(90 + 10 * np.log10(8 / (np.pi * 5)))


def test_a_fit_recovers_the_efficiency_and_the_scatter():
    random = np.random.default_rng(1)
    deck = DECK + random.normal(0, 3, (50, 21))
    sound = deck + (12 - 20) * np.log10(BAND_CENTRES) - 25 + 2 + 30.2 + random.normal(0, 1.5, deck.shape)
    assert bridge.fit_radiation_efficiency(deck, sound, area_term=2) == pytest.approx((12, -25, 1.5), abs=0.25)


@pytest.mark.parametrize("band", [0, 5, 10, 15, 20])
def test_a_tone_gives_its_rms_level_in_its_band(band):
    time = np.arange(60 * RATE) / RATE
    fade = np.minimum(1, np.minimum(time, 60 - time) / 15)
    tone = 9.81 + 0.1 * np.sqrt(2) * fade * np.sin(2 * np.pi * BAND_CENTRES[band] * time)
    levels = bridge.peak_band_levels(tone, RATE)
    ripple = 10 * np.log10(1 + 1 / np.hypot(1, 4 * np.pi * BAND_CENTRES[band]))  # Slow follows the square a little
    assert levels[band] == pytest.approx(80 + ripple, abs=0.1)
    assert np.delete(levels, band).max() < 80 - 15


@pytest.mark.parametrize(("band", "seconds"), [(20, 0.5), (20, 1), (18, 2), (15, 2), (10, 5)])
def test_a_burst_reaches_what_the_slow_meter_allows(band, seconds):
    time = np.arange(10 * RATE) / RATE
    burst = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * BAND_CENTRES[band] * time) * (time > 10 - seconds)
    expected = 80 + 10 * np.log10(1 - np.exp(-seconds))
    assert bridge.peak_band_levels(burst, RATE)[band] == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bridge.radiation_efficiency("XX", "span"), "SC, SP, ST, PC"),
        (lambda: bridge.radiation_efficiency("SC", "pier"), "'joint' or 'span'"),
        (lambda: bridge.radiated_spectrum(DECK[:-1], 0), "21 third-octave"),
        (lambda: bridge.radiated_spectrum(np.where(np.arange(21) == 5, np.nan, DECK), 0), "3.15 Hz band is missing"),
        (lambda: bridge.joint_decay(30, 0), "clearance"),
        (lambda: bridge.peak_band_levels(np.arange(999.0), 100), "too few for the 100 Hz band"),
        (lambda: bridge.peak_band_levels(np.ones(999), 500), "no vibration"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
