"""The settings and the tabulated formulas that the kernels read, as one record."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gismap._notes import Notes
from gismap._paths.records import record
from gismap._study.study import Study
from gismap.models import air, asj, cnossos
from gismap.models._coefficients import Coefficients

COVERS = ("paved", "hard", "grass", "soft")
# Diffraction is tabulated in the fourth root of x = c_spec * delta, which takes out the infinite slope at 0.
ROOT_FIRST, ROOT_STEP, ROOTS = -1.0, 1 / 256, 1281
AIR_STEP, AIR_STEPS = 25.0, 401
HEIGHT_STEPS, TILT_STEPS = 64, 128

RULES = record(
    floats="max_distance max_reflection_distance"
    " tolerance"  # the largest share of a level that one stretch of lane may put in doubt
    " ground_floor lowest_height absorptive_factor absorptive_scale structure_factor",
    spectra="air_bands",  # per metre, as an exponent
    integers="cnossos reflections lateral periods"
    " rays open_rays",  # for reflections: all of them, and those that nothing screens
    knife=("f4", (ROOTS,)),
    wedge=("f4", (ROOTS,)),
    air=("f4", (AIR_STEPS,)),
    ground=("f4", (3, HEIGHT_STEPS + 1, TILT_STEPS + 1, 2)),  # by cover, height and tilt: K / 10 and ln rc
)


class Sampling(NamedTuple):
    """The fields of RULES that trade speed against numerical error. `open_rays` is a multiple of 24."""

    tolerance: float
    rays: int
    open_rays: int


class Quality(NamedTuple):
    listed: Sampling  # for receivers
    cells: Sampling
    interpolation: float  # dB by which a cell's neighbours may disagree for it to be interpolated; 0 for never


# The error of each is measured in docs/performance.md.
QUALITIES = {
    "draft": Quality(Sampling(0.024, 48, 192), Sampling(0.034, 24, 144), 0.6),
    "standard": Quality(Sampling(0.007, 96, 576), Sampling(0.011, 64, 384), 0.3),
    "fine": Quality(Sampling(0.0005, 576, 4608), Sampling(0.0005, 576, 4608), 0.0),
}


def build_rules(study: Study, covers: Iterable[str], screens: bool, absorptive: bool, notes: Notes) -> np.ndarray:
    """One RULES. Only the tables that the site calls for are read, so that only those are reported."""
    settings, rules = study.noise, np.zeros(1, RULES)
    rules["max_distance"], rules["max_reflection_distance"] = settings.max_distance, settings.max_reflection_distance
    rules["reflections"], rules["lateral"] = settings.reflections, settings.lateral_diffraction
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
    rules["knife"], rules["wedge"] = 10 ** (asj.knife_edge(x, 1, tables) / 10), 10 ** (asj.wedge(x, 1, tables) / 10)
    rules["structure_factor"] = asj.spectrum_factor("structure", tables)
    if absorptive:
        panel = tables["absorptive_barrier"]
        rules["absorptive_factor"], rules["absorptive_scale"] = panel["factor"] / 10, panel["scale"]


def _tabulate_ground(rules: np.ndarray, covers: set[str], tables: Coefficients) -> None:
    for number, cover in enumerate(COVERS[1:]):
        if cover in covers:
            lowest = rules["lowest_height"] = tables["ground"]["lowest_height"]
            rules["ground_floor"] = tables["ground"]["floor"] * np.log(10) / 10
            heights = lowest / np.maximum(np.linspace(0, 1, HEIGHT_STEPS + 1), 0.01)[:, None] ** 2
            onset = asj.ground_onset(cover, heights, np.linspace(0, 1, TILT_STEPS + 1), tables)
            rules["ground"][0, number, :, :, 0] = asj.ground_slope(cover, heights, tables) / 10
            rules["ground"][0, number, :, :, 1] = np.log(onset)
