"""What a user must be told about the tonal sources and their settings."""

import numpy as np
import shapely

from gismap._errors import InputError
from gismap._maps.lowfreq.job import Wind
from gismap._maps.lowfreq.outlines import NO_BUILDING, Solids
from gismap._maps.lowfreq.wave import Wave
from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._study.study import Study
from gismap.models._coefficients import Coefficients

_CELLS_PER_FRINGE = 2  # fewer, and the map shows a false pattern
_WEAK_REFLECTION = 0.1  # a pressure factor whose pattern stays within 1 dB of the mean


def wind_of(study: Study, tables: Coefficients, notes: Notes) -> Wind | None:
    bearing = study.site.wind_from
    speed = study.site.wind_speed
    correction = study.lowfreq.upwind_correction
    if not correction or (bearing is None and not speed):
        return None
    if bearing is None or not speed:
        notes.doubt("lowfreq.wind_incomplete", effect=correction)
        return None
    if "upwind_correction" not in study.lowfreq.model_fields_set:
        notes.default("lowfreq.default_upwind_correction", correction=correction)
    return Wind(bearing, speed, correction, positive(tables, "wind"))


def object_sizes(tables: Coefficients) -> dict[str, np.ndarray]:
    """For "height", "length" and "zone_share": the value below which an object does nothing, and its full value."""
    sizes = {name: np.array(pair, float) for name, pair in tables["object_size"].items()}
    for name, (least, full) in sizes.items():
        if not 0 < least < full:
            raise InputError(Message("lowfreq.bad_object_size", name=name))
    return sizes


def positive(tables: Coefficients, table: str) -> dict[str, float]:
    for name, value in tables[table].items():
        if value <= 0:
            raise InputError(Message("lowfreq.coefficient_not_positive", table=table, name=name))
    return tables[table]


def housings(site: Site, sources: Points, notes: LayerNotes) -> list[list[int]]:
    """For each source, the buildings that it is inside."""
    housing: list[list[int]] = [[] for _ in sources.x]
    if site.buildings is None:
        return housing
    source, building = site.buildings.sindex.query(shapely.points(sources.x, sources.y), "intersects", sort=True)
    under_roof = (sources.ground + sources.height)[source] < site.buildings["roof"].to_numpy()[building]
    for row, around in zip(source[under_roof], building[under_roof], strict=True):
        housing[row].append(int(around))
    notes.doubt("lowfreq.source_indoors", source[under_roof])
    return housing


def check_grid(
    study: Study, heights: np.ndarray, waves: list[Wave], solids: Solids, length_range: np.ndarray, notes: LayerNotes
) -> None:
    """Warns if the cells are too coarse for a source's interference pattern.

    Its peaks are half a wavelength apart before a large reflector, and the ground makes a pattern of its own. An object
    is large from halfway between no effect and its full effect; `length_range` has those two in wavelengths.
    """
    grid = study.grid
    if not grid.enabled or study.lowfreq.summation != "coherent":
        return
    west, south, east, north = shapely.bounds(solids.shape).reshape(-1, 4).T
    # A wall's piece does not tell how long the wall is.
    length = np.where(solids.building == NO_BUILDING, np.inf, np.hypot(east - west, north - south))
    fringes = []
    for wave, height in zip(waves, heights, strict=True):
        tall = solids.height > (wave.least_height + wave.full_height) / 2
        long = length > wave.wavelength * length_range.mean()
        reflects = (tall & long & (solids.reflection > _WEAK_REFLECTION)).any()
        standing_wave = wave.wavelength / 2 if reflects else np.inf
        fringes.append(min(standing_wave, _ground_fringe(wave, height, grid.height)))
    needed = np.array(fringes) / _CELLS_PER_FRINGE
    too_coarse = grid.cell_size > needed
    if too_coarse.any():
        notes.doubt(
            "lowfreq.coarse_grid",
            too_coarse,
            cell_size=grid.cell_size,
            fringe=min(fringes),
            needed=np.floor(needed.min() * 10) / 10,
        )


def _ground_fringe(wave: Wave, source_height: float, receiver_height: float) -> float:
    """The least distance between two peaks of the pattern that flat ground makes.

    From peak to peak the reflection's lag changes by one wavelength. It is greatest right under the source.
    """
    distance = np.geomspace(0.01, 100 * max(source_height, receiver_height, 1), 400)
    reflected = np.hypot(distance, source_height + receiver_height)
    direct = np.hypot(distance, source_height - receiver_height)
    lag = (reflected - direct) / wave.wavelength
    if wave.ground_reflection < _WEAK_REFLECTION or lag[0] < 0.5:  # not even one dip
        return np.inf
    return float(1 / np.abs(np.diff(lag) / np.diff(distance)).max())
