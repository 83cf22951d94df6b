"""The transmission of one path, by either method: from a profile and a source on it to a sample.

Transmission is the factor on energy of all but the source's power and the spreading 1 / r²: the method's constant for a
sphere or a half space, air, ground, diffraction and reflection. It does not depend on the traffic or the period.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.methods import asj_path, cnossos_path
from gismap._paths.bands import decay, load, of, store, total
from gismap._paths.deck_sides import both_sides
from gismap._paths.decks import find_own_deck, pass_decks, reflector_share
from gismap._paths.hull import build_hull, distance, tighten
from gismap._paths.profile import place_source
from gismap._paths.records import BAND_1000, SOURCE, Record, record

# Kinds of path. The lateral ones are left and right as the source sees them.
DIRECT, REFLECTED, LEFT, RIGHT = range(4)
# ASJ has no octaves, so two of the eight bands carry its two A-weighted sounds: the vehicles' and their deck's.
RUNNING_BAND, STRUCTURE_BAND = 0, 1

_CNOSSOS_HEIGHT = 0.05
SOURCE_HEIGHT = {"asj": 0.0, "cnossos": _CNOSSOS_HEIGHT}  # m above the road
_BELOW_UNDERSIDE = 0.01  # m: structure-borne sound starts just clear of the deck
_LEAST_PLAN = 1e-4  # m: a source straight above the receiver still lies beyond the edge of a deck between them
_LEAST_SQUARED_DISTANCE = 0.01  # m², as for every spreading
# Our choice: under ASJ a wall that reflects less than this, 25 dB down, is missed. Taking it off every reflection, and
# scaling the rest up, leaves no step there.
_FAINTEST_REFLECTION = 0.003

# A lane or a point source. Its power is kept beside it, in `Powers`.
EMITTER = record(
    floats="spectrum_factor"  # ASJ's c_spec
    " cover"  # CNOSSOS-EU's Gs
    " deck_depth"
    " offset"  # of a lane, to the left of its road's centre line
    " facing_x facing_y virtual_depth0 virtual_depth1 loss_across loss_up gain",  # of a portal: see `directivity.py`
    spectra="shape",  # of its spectrum, roughly and summing to 1, to steer the sampling
    integers="deck"  # that it is on, or -1
    " outside_range"  # of the emission formulas
    " steady",  # a lane of known power, on which no vehicles drive
)

# One computed path. Its energy at the receiver is power * spreading * transmission, summed over the bands.
SAMPLE = record(
    floats="spreading"  # 1 / r² of a point source, and ∫ ds / r² over the part of a lane that the sample stands for
    " x y z"  # of the source; x and y count from the receiver
    " via_x via_y"  # the point of reflection, likewise
    " along"  # where on its lane it lies
    " length"  # how much of the lane a reflection stands for
    " transmission"  # of a direct path from a lane as one number: the mean of both conditions, by the emitter's `shape`
    " path_difference diffraction ground air",  # for `explain`; the last three are ASJ's factors
    spectra="homogeneous favourable",  # the transmission in each condition; under ASJ they are the same
    integers="emitter kind off_table"
    " further"  # how many reflections follow the one at `via`
    " last_obstacle",  # of a direct path from a lane: as in its source's POINT
)


class SourcePosition(NamedTuple):
    """On the profile that has the indexes `first` to `last`."""

    first: int
    last: int
    u: float
    ground: float


@inner
def transmit(
    rules: Record,
    tables: np.ndarray,
    profile: np.ndarray,
    hull: np.ndarray,
    path: Record,
    emitter: Record,
    sample: Record,
    position: SourcePosition,
) -> bool:
    """Fill in the transmission of a sample whose `z` is set. Returns False if the path does not exist.

    The caller has set the path's reflector. Under ASJ a lane on a deck is two sources: the deck's underside, unless the
    reflector stands on the deck, and then the road surface, whose terms the sample keeps for `explain`.
    """
    first, last, u, ground = position
    u = max(u, _LEAST_PLAN)
    path.source_cover = emitter.cover
    path.deck = emitter.deck
    path.off_table = 0
    running = structure = 0.0
    underside_radiates = emitter.deck >= 0 and not rules.cnossos and path.reflector_deck < 0
    for from_underside in range(int(underside_radiates), -1, -1):
        z = sample.z - from_underside * (emitter.deck_depth + _BELOW_UNDERSIDE)
        place_source(profile, path, first, last, u, z, ground)
        path.from_underside = from_underside
        path.path_difference = math.nan
        path.spectrum_factor = rules.structure_factor if from_underside else emitter.spectrum_factor
        profile[SOURCE].surface = sample.z - rules.cnossos * _CNOSSOS_HEIGHT
        find_own_deck(profile, path)
        count = build_hull(profile, path, hull)
        pass_decks(profile, path, hull, count)
        if rules.cnossos:
            return _by_cnossos(rules, tables, profile, hull, count, path, sample)
        structure = running  # the round before, if there was one
        running = _by_asj(rules, tables, profile, hull, count, path, sample)
    if structure > 0:  # the sample's spreading is for the distance to the road surface
        rise = sample.z - profile[path.first].top
        to_surface = max(u * u + rise * rise, _LEAST_SQUARED_DISTANCE)
        to_underside = max(u * u + (rise - emitter.deck_depth) ** 2, _LEAST_SQUARED_DISTANCE)
        structure *= to_surface / to_underside
    factors = of((running, structure, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)) * asj_path.HALF_SPACE
    store(sample.homogeneous, factors)
    store(sample.favourable, factors)
    sample.path_difference, sample.off_table = path.path_difference, path.off_table
    return running + structure > 0


@inner
def _by_asj(
    rules: Record, tables: np.ndarray, profile: np.ndarray, hull: np.ndarray, count: int, path: Record, sample: Record
) -> float:
    """The product of the path's corrections. A direct path also carries its reflections from decks above it."""
    reflection = 1.0
    off_undersides = 0.0
    if path.reflector_u >= 0:
        reflection = asj_path.off_reflector(rules, profile, path, hull, count) - _FAINTEST_REFLECTION
        if reflection <= 0:
            return 0.0
        reflection *= (1 - path.reflector_absorption[BAND_1000]) / (1 - _FAINTEST_REFLECTION)
        reflection *= reflector_share(profile, path, hull, count)
    elif rules.reflections and profile[SOURCE].last_deck and not path.from_underside:
        off_undersides = asj_path.off_undersides(rules, profile, path)
    over_edges = asj_path.diffraction(rules, tables, profile, path, hull, count)
    sample.diffraction = over_edges * asj_path.past_decks(rules, path) * both_sides(profile[hull[1]])
    sample.ground = asj_path.ground_effect(rules, profile, path, hull, count)
    sample.air = asj_path.air(rules, distance(profile[path.first], profile[SOURCE]))
    return reflection * sample.diffraction * sample.ground * sample.air + off_undersides


@inner
def _by_cnossos(
    rules: Record, tables: np.ndarray, profile: np.ndarray, hull: np.ndarray, count: int, path: Record, sample: Record
) -> bool:
    """As `transmit`, given the hull of straight rays: what is `common` to both conditions, times each one's own."""
    length = distance(profile[path.first], profile[SOURCE])
    common = cnossos_path.SPHERE * both_sides(profile[hull[1]]) * decay(load(rules.air_bands) * length)
    if path.over_deck > -math.inf:
        common = common * cnossos_path.past_decks(path)
    reflected = path.reflector_u >= 0
    if reflected:
        common = common * (1.0 - load(path.reflector_absorption)) * reflector_share(profile, path, hull, count)
    homogeneous = factor = of(0.0)
    for favourable in (False, True):
        if favourable and count > 2:
            count = tighten(profile, hull, count, cnossos_path.curvature_for(length, True))
        homogeneous = factor  # of the round before
        factor = of(0.0)
        off_reflectors = cnossos_path.off_reflectors(profile, path, hull, count, favourable) if reflected else of(1.0)
        if total(off_reflectors) > 0:
            factor = cnossos_path.boundary(profile, path, hull, count, favourable) * off_reflectors
            if profile[SOURCE].last_table and not favourable:
                common = common * cnossos_path.table_correction(tables, profile, path, hull, count)
        elif not favourable:
            return False  # the straight ray passes above the reflector, and one that bends downwards higher still
    store(sample.homogeneous, homogeneous * common)
    store(sample.favourable, factor * common)
    sample.path_difference, sample.off_table = path.path_difference, path.off_table
    return total(common) > 0
