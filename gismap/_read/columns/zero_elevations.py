"""A terrain whose column of elevations holds only zeros, as a drawing's export leaves it."""

import numpy as np
import shapely

from gismap._read.columns.matching import Matches
from gismap._read.columns.seconds import rough_numbers
from gismap._read.given import Given
from gismap._read.raw import RawLayer


def zeros_hide_z(raw: RawLayer, matches: Matches) -> bool:
    if not (rough_numbers(raw.columns[matches["elevation"].column]) == 0).all():
        return False
    if raw.geometry is None:
        return "z" in matches and bool(np.nan_to_num(rough_numbers(raw.columns[matches["z"].column])).any())
    return _has_z_values(raw.geometry)


def _has_z_values(geometry: np.ndarray) -> bool:
    """Whether any Z is other than 0."""
    return bool(np.nan_to_num(shapely.get_coordinates(geometry, include_z=True)[:, 2]).any())


def doubt_level_terrain(given: Given, raw: RawLayer) -> None:
    elevations = given.own.get("elevation")
    if elevations is None or raw.geometry is None or np.isnan(elevations).all():
        return
    if not np.nan_to_num(elevations).any() and not _has_z_values(raw.geometry):
        given.notes.doubt("geometry.z_is_zero")
