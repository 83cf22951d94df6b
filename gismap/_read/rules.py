"""What a layer needs of its fields taken together."""

import numpy as np
import pandas as pd

from gismap._notes import name_features
from gismap._read.given import ABSENT, Columns, Given
from gismap._read.schema import OCTAVES
from gismap._read.traffic import Periods, fill_traffic
from gismap._read.values import is_given

_USE_Z = 'To use Z in the geometry, set z = "height" or "elevation"'


def finish_fields(given: Given, periods: Periods, has_z: np.ndarray, unused_z: bool) -> Columns:
    """The layer's columns. `has_z` marks the geometries whose Z counts; `unused_z`: the file has a Z that does not."""
    columns = given.resolve(periods)
    name = given.notes.name
    if name == "roads":
        fill_traffic(given, columns, periods)
    elif name in ("walls", "buildings"):
        _heights(given, columns, has_z, unused_z)
    elif name == "terrain":
        given.lacks(
            "elevation or Z",
            np.isnan(columns["elevation"]) & ~has_z & np.isnan(columns["elevation"]).all(),
            ["elevation"],
        )
    elif name == "ground":
        _ground(given, columns)
    elif name == "noise_sources":
        _powers(given, columns, periods)
    elif name == "deck_vibration":
        _bands(given, columns)
    if unused_z and given.spec.geometry == "point" and np.isnan(columns["height"]).any():
        given.notes.doubt(f"Z is not used. {_USE_Z}")
    if name in ("receivers", "bridges"):
        _ids(given, columns)
    given.report_assumptions()
    return columns


def _heights(given: Given, columns: Columns, has_z: np.ndarray, unused_z: bool) -> None:
    what = ["height"]
    overruled = has_z
    if "storeys" in columns:
        what.append("storeys")
        storey = given.spec.constants["storey_height"]
        by_storeys = (given.lookup("storeys")[1] < given.lookup("height")[1]) & ~has_z
        columns["height"] = np.where(by_storeys, columns["storeys"] * storey, columns["height"])
        given.assume(f"height = storeys × {storey:g} m", by_storeys)
        overruled = has_z | by_storeys
    if "height" in given.defaulted:
        given.defaulted["height"] &= ~overruled
    lacking = np.isnan(columns["height"]) & ~has_z
    given.lacks(" or ".join(what), lacking, what, f". {_USE_Z}" if unused_z else "")


def _ground(given: Given, columns: Columns) -> None:
    # A polygon may be there for its soil alone.
    says = [is_given(values) for name, values in columns.items() if name not in ("feature", "id", "name")]
    silent = ~np.any(says, axis=0)
    if silent.all():
        given.lacks("cover or g", silent, ["cover", "g"])
    else:
        given.assume("the site's ground, for want of cover or g,", silent)


def _powers(given: Given, columns: Columns, periods: Periods) -> None:
    """A source has `lwa` or all of its bands in each period, or both when the user gave both alike."""
    for period in periods:
        total_rank = given.lookup("lwa", period)[1]
        band_ranks = np.array([given.lookup(f"lw_{band}", period)[1] for band in OCTAVES])
        overruled = total_rank < band_ranks.min(axis=0)
        for band in OCTAVES:
            columns[f"lw_{band}_{period}"][overruled] = np.nan
        columns[f"lwa_{period}"][band_ranks.min(axis=0) < total_rank] = np.nan
        banded = (band_ranks < ABSENT) & ~overruled
        lacking = (total_rank == ABSENT) & ~banded.any(axis=0)
        by_period = any(key.endswith(f"_{period_name}") for key in given.own for period_name in periods)
        key, during = (f"lwa_{period}", f" in the period {period}") if by_period else ("lwa", "")
        given.lacks(f"lwa or lw_63 ... lw_8000{during}", lacking, [key, "lw"])
        for band, has in zip(OCTAVES, banded, strict=True):
            given.lacks(f"lw_{band}", banded.any(axis=0) & ~has, [f"lw_{band}"], "; 0 dB serves for a silent band")


def _bands(given: Given, columns: Columns) -> None:
    bands = [name for name in given.spec.fields if name[0].isdigit()]
    blank = np.isnan([columns[band] for band in bands]) & (columns["record"] == "")
    blank[[band in given.unreadable for band in bands]] = False
    if blank.any() and "record" not in given.unreadable:
        missing = [band for band, rows in zip(bands, blank, strict=True) if rows.any()]
        given.notes.problem(
            f"the band{'s' * (len(missing) > 1)} {', '.join(missing)} Hz {'are' if len(missing) > 1 else 'is'} missing "
            f"for {name_features(given.features[blank.any(axis=0)])}. Give every band from 1 to 100 Hz, or a record"
        )


def _ids(given: Given, columns: Columns) -> None:
    twice = pd.Series(columns["id"]).duplicated().to_numpy() & (columns["id"] != "")
    if twice.any() and given.notes.name == "receivers":
        given.notes.doubt(f"an id is used more than once: {name_features(columns['id'][twice])}")
    columns["id"] = given.features
