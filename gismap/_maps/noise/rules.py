"""The settings and the tabulated formulas that the kernels read, as one record."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gismap._notes import Notes
from gismap._paths.records import record
from gismap._study.study import Study
from gismap.models import air, asj, cnossos
from gismap.models._coefficients import Coefficients

_ORDER_BETWEEN_WALLS = 6  # ours: real walls scatter, and by then the mirror image has lost its meaning

COVERS = ("paved", "hard", "grass", "soft")  # ASJ's classes of ground, 0 to 3

# ASJ's curves are tabulated, so that the kernels need no powers or logarithms of a study's own coefficients.
# Diffraction goes by the fourth root of x = c_spec * delta, which takes out the infinite slope at 0: x is -1 to 256 m.
ROOT_FIRST = -1.0
ROOT_STEP = 1 / 256
ROOTS = 1281
GRAZING_ROW = int(-ROOT_FIRST / ROOT_STEP)  # where x is 0
# Air goes by the distance, up to 10 km.
AIR_STEP = 25.0  # m
AIR_STEPS = 401
# The ground goes by sqrt(lowest height / mean height) and by the tilt, each from 0 to 1.
HEIGHT_STEPS = 64
TILT_STEPS = 128
_GROUND_TABLE = ("f4", (len(COVERS) - 1, HEIGHT_STEPS + 1, TILT_STEPS + 1))  # paved ground needs none

RULES = record(
    floats="max_distance max_reflection_distance"
    " nearest"  # in the distant sweep: the near reach, within which the others have it all
    " tolerance least_effort"  # see `Sampling`
    " ground_floor lowest_height"  # ASJ: the logarithm of the least factor of the ground, and the least mean height
    " absorptive_factor absorptive_scale"  # ASJ: an absorptive wall's factor is (1 + scale * delta) ** factor
    " structure_factor",  # ASJ: c_spec of structure-borne sound
    spectra="air_bands",  # CNOSSOS-EU: the air's factor is exp(-air_bands * length)
    integers="cnossos lateral wall_ends"  # each 0 or 1
    " reflections facing_only"  # the highest order, and whether those above 1 are only between reflectors that face
    " periods"  # their number
    " full_rays fan_rays",  # see `Sampling`
    knife=("f4", (ROOTS,)),  # ASJ's factors on energy
    wedge=("f4", (ROOTS,)),
    air=("f4", (AIR_STEPS,)),
    ground_slope=_GROUND_TABLE,  # K / 10
    ground_log_onset=_GROUND_TABLE,  # ln rc
)


class Sampling(NamedTuple):
    """The fields of RULES that trade speed against numerical error."""

    tolerance: float  # the largest error estimate of one stretch of lane, as a share of the receiver's energy
    full_rays: int  # those of the fan that go on behind the first building or wall, to look for screened reflections
    fan_rays: int  # all the rays that look for reflections; a multiple of 24, so that each stride divides it
    least_effort: float = 1.0  # the share of all that which is spent on a point that no shadow lies on


class Distant(NamedTuple):
    """The fields of `distant.PLAN` that do the same."""

    negligible: float
    tolerance: float  # as a multiple of that of the `Sampling`
    most_draws: int
    enough: float = np.inf


ONLY_WEIGHED = Distant(0.06, 4.0, 41, 0.25)  # for sound that `max_distance` leaves out


class Quality(NamedTuple):
    listed: Sampling  # for receivers
    cells: Sampling  # for the cells of a map that is interpolated
    interpolation: float  # dB by which a cell's neighbours may disagree for it to be interpolated; 0 for never
    distant: Distant


# Tuned on Lorient, against `fine`. The error of each is measured in docs/methods/performance.md.
QUALITIES = {
    "draft": Quality(Sampling(0.024, 48, 192), Sampling(0.034, 24, 144, 0.5), 0.6, Distant(0.1, 1.8, 41)),
    "standard": Quality(Sampling(0.007, 96, 576), Sampling(0.011, 64, 384, 0.25), 0.3, Distant(0.02, 1.35, 401)),
    "fine": Quality(Sampling(0.0005, 576, 4608), Sampling(0.0005, 576, 4608), 0.0, Distant(0.005, 2.0, 2001)),
}


def build_rules(study: Study, covers: Iterable[str], screens: bool, absorptive: bool, notes: Notes) -> np.ndarray:
    """One RULES, but for its `Sampling`, for a site with these `covers` and with any `screens` or `absorptive` walls.

    Only the coefficient tables that the site calls for are read, so that only those are reported.
    """
    settings = study.noise
    rules = np.zeros(1, RULES)
    rules["max_distance"] = settings._near_reach
    rules["max_reflection_distance"] = settings.max_reflection_distance
    rules["facing_only"] = settings._given_order is None
    rules["reflections"] = _ORDER_BETWEEN_WALLS if settings._given_order is None else settings.reflections
    rules["lateral"] = settings.lateral_diffraction
    rules["wall_ends"] = settings.wall_ends
    rules["periods"] = len(study.periods)
    rules["cnossos"] = settings.method == "cnossos"
    if settings.method == "asj":
        tables = Coefficients("asj", study.coefficients.get("asj"), notes)
        loss = asj.air_absorption(np.arange(AIR_STEPS) * AIR_STEP, tables) if settings.air_absorption else 0.0
        rules["air"] = 10 ** (loss / 10)
        if screens:
            _tabulate_diffraction(rules, absorptive, tables)
        _tabulate_ground(rules, set(covers), tables)
    elif settings.air_absorption:
        per_km = air.absorption(air.exact_frequency(cnossos.BANDS), study.site.temperature, study.site.humidity)
        rules["air_bands"] = per_km / 1000 * np.log(10) / 10
    return rules


def _tabulate_diffraction(rules: np.ndarray, absorptive: bool, tables: Coefficients) -> None:
    roots = ROOT_FIRST + ROOT_STEP * np.arange(ROOTS)
    x = np.sign(roots) * roots**4
    rules["knife"] = 10 ** (asj.knife_edge(x, 1, tables) / 10)
    rules["wedge"] = 10 ** (asj.wedge(x, 1, tables) / 10)
    rules["structure_factor"] = asj.spectrum_factor("structure", tables)
    if absorptive:
        panel = tables["absorptive_barrier"]
        rules["absorptive_factor"] = panel["factor"] / 10
        rules["absorptive_scale"] = panel["scale"]


def _tabulate_ground(rules: np.ndarray, covers: set[str], tables: Coefficients) -> None:
    for number, cover in enumerate(COVERS[1:]):
        if cover in covers:
            lowest = rules["lowest_height"] = tables["ground"]["lowest_height"]
            rules["ground_floor"] = tables["ground"]["floor"] * np.log(10) / 10
            heights = lowest / np.maximum(np.linspace(0, 1, HEIGHT_STEPS + 1), 0.01)[:, None] ** 2
            onset = asj.ground_onset(cover, heights, np.linspace(0, 1, TILT_STEPS + 1), tables)
            rules["ground_slope"][0, number] = asj.ground_slope(cover, heights, tables) / 10
            rules["ground_log_onset"][0, number] = np.log(onset)
