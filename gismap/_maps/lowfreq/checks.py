"""What a user must be told about the tonal sources and their settings."""

from typing import Any

import numpy as np
import shapely

from gismap._errors import InputError
from gismap._maps.lowfreq.outlines import Solids
from gismap._maps.lowfreq.wave import Wave
from gismap._notes import Notes, name_features
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._study.study import Study
from gismap.models._coefficients import Coefficients

_CELLS_PER_FRINGE = 2  # fewer, and the map shows a false pattern


def wind_of(study: Study, notes: Notes) -> tuple[float, float, float] | None:
    """The bearing, the speed and the correction straight upwind."""
    bearing, speed, correction = study.site.wind_from, study.site.wind_speed, study.lowfreq.upwind_correction
    if not correction or (bearing is None and not speed):
        return None
    if bearing is None or not speed:
        notes.doubt("lowfreq: the upwind correction needs both site.wind_from and site.wind_speed; it is not applied")
        return None
    if "upwind_correction" not in study.lowfreq.model_fields_set:
        notes.default(
            f"lowfreq: up to {correction:g} dB are taken off upwind of each source; the paper measured 4 to 8 dB. "
            "To change that, set lowfreq.upwind_correction"
        )
    return bearing, speed, correction


def object_sizes(own: Coefficients) -> dict[str, np.ndarray]:
    sizes = {name: np.array(pair, float) for name, pair in own["object_size"].items()}
    for name, (start, end) in sizes.items():
        if not 0 < start < end:
            raise InputError(f"coefficients.infrasound.object_size.{name}: give two values above 0, the smaller first")
    return sizes


def positive(own: Coefficients, table: str) -> dict[str, float]:
    for name, value in own[table].items():
        if value <= 0:
            raise InputError(f"coefficients.infrasound.{table}.{name}: give a value above 0")
    return own[table]


def housings(site: Site, sources: Any, at: Points, notes: Notes) -> list[list[int]]:
    """For each source, the buildings that it is inside."""
    housing: list[list[int]] = [[] for _ in at.x]
    if site.buildings is None:
        return housing
    source, building = site.buildings.sindex.query(shapely.points(at.x, at.y), "intersects", sort=True)
    inside = (at.ground + at.height)[source] < site.buildings["roof"].to_numpy()[building]
    for row, around in zip(source[inside], building[inside], strict=True):
        housing[row].append(int(around))
    if inside.any():
        notes.doubt(
            f"{site.inputs.where('lowfreq_sources')}: {name_features(sources['feature'][source[inside]])} is inside a "
            "building, which is left out for it: the power level counts as radiated outdoors. Check the height"
        )
    return housing


def report_left_out(site: Site, notes: Notes) -> None:
    if site.decks:
        notes.default("lowfreq: bridge decks and the walls on them neither screen nor reflect the tonal sources")


def check_grid(
    site: Site, sources: Any, at: Points, waves: list[Wave], solids: Solids, sizes: dict[str, np.ndarray], notes: Notes
) -> None:
    grid = site.study.grid
    if not grid.enabled or site.study.lowfreq.summation != "coherent":
        return
    boxes = shapely.bounds(solids.shape).reshape(-1, 4)
    length = np.where(solids.building < 0, np.inf, np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T))
    fringes = []
    for wave, height in zip(waves, at.height, strict=True):
        large = (solids.height > (wave.low + wave.high) / 2) & (length > wave.length * sizes["length"].mean())
        standing_wave = wave.length / 2 if (large & (solids.reflection > 0.1)).any() else np.inf
        fringes.append(min(standing_wave, _ground_fringe(wave, height, grid.height)))
    needed = np.array(fringes) / _CELLS_PER_FRINGE
    if (coarse := grid.cell_size > needed).any():
        notes.doubt(
            f"{site.inputs.where('lowfreq_sources')}: {name_features(sources['feature'][coarse])}: cells of "
            f"{grid.cell_size:g} m are too coarse for the interference pattern, whose peaks can be "
            f"{min(fringes):.1f} m apart. A cell is right at its centre only. Use a grid.cell_size of "
            f'{np.floor(needed.min() * 10) / 10:g} m or less, or lowfreq.summation = "energy"'
        )


def _ground_fringe(wave: Wave, source: float, receiver: float) -> float:
    """The least distance between two peaks of the pattern that flat ground makes."""
    distance = np.geomspace(0.01, 100 * max(source, receiver, 1), 400)
    lag = (np.hypot(distance, source + receiver) - np.hypot(distance, source - receiver)) / wave.length
    if wave.ground < 0.1 or lag[0] < 0.5:  # not even one dip
        return np.inf
    return float(1 / np.abs(np.diff(lag) / np.diff(distance)).max())
