"""What a layer needs of its fields taken together."""

import numpy as np
import pandas as pd
import shapely

from gismap._message import Message
from gismap._read.assumed import drop_replaced
from gismap._read.cells.values import is_given
from gismap._read.given import Columns, Given
from gismap._read.schema import OCTAVES, THIRD_OCTAVES
from gismap._read.shapes.raised import is_named_canopy, names_faces
from gismap._read.shapes.taking import Shapes
from gismap._read.traffic import Periods, fill_traffic


def finish_fields(given: Given, periods: Periods, shapes: Shapes | None) -> Columns:
    """The layer's columns."""
    has_z = shapely.has_z(shapes.geometry) if shapes else np.zeros(0, bool)  # a Z that counts
    unused_z = bool(shapes and shapes.unused_z)
    columns = given.resolve(periods)
    match given.layer:
        case "roads":
            fill_traffic(given, columns, periods)
            drop_replaced(given, columns, periods)
            columns["_structure_given"] = given.lookup("structure").present
        case "walls" | "buildings":
            _heights(given, columns, has_z, _hint_of_z(shapes))
        case "terrain":
            _elevations(given, columns, has_z)
        case "ground":
            _ground(given, columns)
        case "noise_sources":
            _powers(given, columns, periods)
        case "deck_vibration":
            _deck_bands(given, columns)
    stands_at_height = given.spec.geometry == "point" or given.layer == "noise_sources"
    if unused_z and stands_at_height and np.isnan(columns["height"]).any():
        given.notes.doubt("geometry.z_unused")
    if (stands_at_height or given.layer in ("walls", "buildings")) and "height" in columns:
        # Only the file's own can contradict Z: a default is for the features that have nothing better.
        columns["_stated_height"] = given.own.get("height", np.full(len(given.features), np.nan)).copy()
    if given.layer in ("receivers", "bridges"):
        _ids(given, columns)
    given.report_assumptions()
    return columns


def _hint_of_z(shapes: Shapes | None) -> Message | None:
    """Why Z is no help to a feature without a height."""
    if shapes and shapes.z_lost.any():
        return Message("geometry.hint_z_unknown")
    return Message("fields.hint_use_z") if shapes and shapes.unused_z else None


def _heights(given: Given, columns: Columns, has_z: np.ndarray, hint: Message | None) -> None:
    fields = ["height"]
    overruled = has_z
    if "storeys" in columns:
        fields.append("storeys")
        storey_height = given.spec.constants["storey_height"]
        by_storeys = given.lookup("storeys").rank < given.lookup("height").rank
        columns["height"] = np.where(by_storeys, columns["storeys"] * storey_height, columns["height"])
        given.assume(Message("fields.height_from_storeys", storey_height=storey_height), by_storeys & ~has_z)
        overruled = has_z | by_storeys
        if names_faces(columns["kind"]):
            columns["kind"] = np.full_like(columns["kind"], "")
        # A canopy is no screen, so any height will do.
        needs_none = is_named_canopy(columns["kind"], columns["use"]) & np.isnan(columns["height"]) & ~has_z
        columns["height"][needs_none] = np.nan_to_num(columns["min_height"][needs_none]).clip(0) + storey_height
    if "height" in given.defaulted:
        given.defaulted["height"] &= ~overruled
    given.lacks(np.isnan(columns["height"]) & ~has_z, fields, hint=hint)


def _elevations(given: Given, columns: Columns, has_z: np.ndarray) -> None:
    """Where the field is in use, a feature with neither is left out later, as a repair."""
    if np.isnan(columns["elevation"]).all() and not has_z.any():
        given.lacks(~has_z, ["elevation"], Message("fields.any_of", names=["elevation", "Z"]))


def _ground(given: Given, columns: Columns) -> None:
    # A polygon may be there for its soil alone.
    filled = [is_given(values) for name, values in columns.items() if name not in ("feature", "id", "name")]
    blank = ~np.any(filled, axis=0)
    if blank.all():
        given.lacks(blank, ["cover", "g"])
    else:
        given.assume(Message("fields.ground_of_the_site"), blank)


def _powers(given: Given, columns: Columns, periods: Periods) -> None:
    """A source has `lwa` or all of its bands in each period, or both when the user gave both alike.

    Its bands are third octaves if it has one that is no octave's middle.
    """
    given_by_period = any(key.endswith(f"_{period}") for key in given.own for period in periods)
    for period in periods:
        total = given.lookup("lwa", period)
        bands = {hz: given.lookup(f"lw_{hz}", period) for hz in THIRD_OCTAVES}
        best_band_rank = np.min([band.rank for band in bands.values()], axis=0)
        total_wins = total.rank < best_band_rank
        for hz in bands:
            columns[f"lw_{hz}_{period}"][total_wins] = np.nan
        columns[f"lwa_{period}"][best_band_rank < total.rank] = np.nan

        by_bands = np.any([band.present for band in bands.values()], axis=0) & ~total_wins
        by_thirds = np.any([band.present for hz, band in bands.items() if hz not in OCTAVES], axis=0) & ~total_wins
        lacking = ~total.present & ~by_bands
        power = Message("fields.any_power")
        if given_by_period:
            given.lacks(lacking, [f"lwa_{period}", "lw"], Message("fields.in_period", what=power, period=period))
        else:
            given.lacks(lacking, ["lwa", "lw"], power)
        for hz in OCTAVES:
            lacking = by_bands & ~by_thirds & ~bands[hz].present
            given.lacks(lacking, [f"lw_{hz}"], hint=Message("fields.hint_silent_band"))
        blank = {f"lw_{hz}": by_thirds & ~band.present for hz, band in bands.items()}
        missing = [name for name, rows in blank.items() if rows.any() and name not in given.unreadable]
        if missing:
            given.notes.problem("fields.thirds_missing", np.any(list(blank.values()), axis=0), bands=missing)


def _deck_bands(given: Given, columns: Columns) -> None:
    """A row has every band, or a record."""
    if "record" in given.unreadable:
        return
    bands = [name for name in given.spec.fields if name[0].isdigit() and name not in given.unreadable]
    blank = {band: np.isnan(columns[band]) & (columns["record"] == "") for band in bands}
    missing = [band for band in bands if blank[band].any()]
    if missing:
        given.notes.problem("fields.bands_missing", np.any(list(blank.values()), axis=0), bands=missing)


def _ids(given: Given, columns: Columns) -> None:
    """Results and other layers refer to these features, so each gets an id: its number, if it has none."""
    if given.layer == "receivers":
        twice = pd.Series(columns["id"]).duplicated().to_numpy() & (columns["id"] != "")
        given.notes.doubt("fields.id_repeated", features=columns["id"][twice])
    columns["id"] = given.features
