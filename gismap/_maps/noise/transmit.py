"""One path, by either method: from the profile with its source to a sample."""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise import asj_path, cnossos_path
from gismap._paths.bands import decay, load, of, store, total
from gismap._paths.decks import find_ridden, pass_decks
from gismap._paths.hull import distance, tighten, wrap
from gismap._paths.profile import place_source
from gismap._paths.records import BAND_1000, SOURCE, Record, record

DIRECT, REFLECTED, LEFT, RIGHT = range(4)
_CNOSSOS_HEIGHT = 0.05
SOURCE_HEIGHT = {"asj": 0.0, "cnossos": _CNOSSOS_HEIGHT}
_BEYOND_MIRROR = 0.003  # ASJ: less than this is not worth computing

# A lane or a point source. Its power is kept beside it.
EMITTER = record(
    floats="spectrum_factor cover deck_depth offset",  # a lane's offset is to the left of its road's centre line
    spectra="shape",  # a rough spectrum that sums to 1, to steer the sampling
    integers="deck outside_range",
)

# What one path brings. Its energy is weight * power * factor, summed over the bands, where the factor is a mix of
# `calm` and `favourable`. Under ASJ, band 0 is the running noise and band 1 the deck's own.
SAMPLE = record(
    floats="weight"  # the spreading 1 / r^2, for a lane times its length
    " x y z"  # of the source; x and y count from the receiver
    " via_x via_y"  # the point of reflection
    " along length"  # where on its lane, and how much of it a reflection stands for
    " loudness"  # the factors as one number
    " path_difference diffraction ground air",  # for `explain`
    spectra="calm favourable",
    integers="emitter kind off_table last_solid",
)


@inner
def transmit(
    rules: Record,
    tables: np.ndarray,
    profile: np.ndarray,
    hull: np.ndarray,
    path: Record,
    emitter: Record,
    sample: Record,
    span: tuple[int, int],
    u: float,
    ground: float,
) -> bool:
    """Fill in the factors of a sample whose `z` is set, at `u` on the profile that has the places `span`.

    The caller sets the path's mirror. Returns False if the path does not exist.
    """
    path.source_cover, path.deck = emitter.cover, emitter.deck
    path.off_table, running, structure = 0, 0.0, 0.0
    for beneath in range(int(emitter.deck >= 0 and not rules.cnossos and path.mirror_deck < 0), -1, -1):
        place_source(profile, path, span[0], span[1], u, sample.z - beneath * (emitter.deck_depth + 0.01), ground)
        path.beneath, path.path_difference = beneath, math.nan
        path.spectrum_factor = rules.structure_factor if beneath else emitter.spectrum_factor
        profile[SOURCE].surface = sample.z - rules.cnossos * _CNOSSOS_HEIGHT
        find_ridden(profile, path)
        count = wrap(profile, path, hull)
        pass_decks(profile, path, hull, count)
        if rules.cnossos:
            return _by_cnossos(rules, tables, profile, hull, count, path, sample)
        structure, running = running, _by_asj(rules, tables, profile, hull, count, path, sample)
    if structure > 0:  # the sample's weight is for the distance to the road surface
        rise = sample.z - profile[path.first].top
        structure *= max(u * u + rise * rise, 0.01) / max(u * u + (rise - emitter.deck_depth) ** 2, 0.01)
    factors = of((running, structure, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)) * asj_path.HALF_SPACE
    store(sample.calm, factors)
    store(sample.favourable, factors)
    sample.path_difference, sample.off_table = path.path_difference, path.off_table
    return running + structure > 0


@inner
def _by_asj(
    rules: Record, tables: np.ndarray, profile: np.ndarray, hull: np.ndarray, count: int, path: Record, sample: Record
) -> float:
    mirror, echo = 1.0, 0.0
    if path.mirror_u >= 0:
        mirror = asj_path.off_mirror(rules, profile, path, hull, count) - _BEYOND_MIRROR
        if mirror <= 0:
            return 0.0
        mirror *= (1 - path.mirror_absorption[BAND_1000]) / (1 - _BEYOND_MIRROR)
    elif rules.reflections and profile[SOURCE].last_deck and not path.beneath:
        echo = asj_path.off_undersides(rules, profile, path)
    sample.diffraction = asj_path.diffraction(rules, tables, profile, path, hull, count) * asj_path.past_decks(
        rules, path
    )
    sample.ground = asj_path.ground_effect(rules, profile, path, hull, count)
    sample.air = asj_path.air(rules, distance(profile[path.first], profile[SOURCE]))
    return mirror * sample.diffraction * sample.ground * sample.air + echo


@inner
def _by_cnossos(
    rules: Record, tables: np.ndarray, profile: np.ndarray, hull: np.ndarray, count: int, path: Record, sample: Record
) -> bool:
    length = distance(profile[path.first], profile[SOURCE])
    common = cnossos_path.SPHERE * decay(load(rules.air_bands) * length)
    if path.over > -math.inf:
        common = common * cnossos_path.past_decks(path)
        if path.ridden_from < 0 and path.under == math.inf and profile[path.first].top < profile[SOURCE].surface:
            common = common * 2.0  # beneath the source's deck, which reflects as well as the ground below
    if path.mirror_u >= 0:
        common = common * (1.0 - load(path.mirror_absorption))
    calm = factor = of(0.0)
    for favourable in (False, True):
        if favourable and count > 2:
            count = tighten(profile, hull, count, cnossos_path.curvature_for(length, True))
        calm, factor = factor, of(0.0)
        below_top = cnossos_path.off_mirror(profile, path, hull, count, favourable) if path.mirror_u >= 0 else 1e6
        if below_top > 0:
            factor = cnossos_path.boundary(profile, path, hull, count, favourable)
            if below_top < 1.0:
                factor = factor / cnossos_path.edge_loss(-below_top, 0.0)
            if profile[SOURCE].last_table and not favourable:
                common = common * cnossos_path.table_correction(tables, profile, path, hull, count)
        elif not favourable:
            return False  # a ray that bends downwards passes higher still
    store(sample.calm, calm * common)
    store(sample.favourable, factor * common)
    sample.path_difference, sample.off_table = path.path_difference, path.off_table
    return total(common) > 0
