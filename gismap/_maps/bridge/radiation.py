"""From the rows of `deck_vibration` to the spectrum under the slab."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gismap._errors import InputError, messages_of
from gismap._maps.bridge.records import read_record, report_record
from gismap._message import Message, Where
from gismap._notes import LayerNotes, Notes
from gismap._read.files import sha256_of
from gismap._read.inputs import AccelerometerRecord, Inputs
from gismap.models import bridge as formulas
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_NAMES, energy_sum

TABLE = "deck_vibration"
SOUND_NAMES = {"joint": Message("bridge.joint_sound"), "span": Message("bridge.span_sound")}
_POOR_FIT = 8.0  # dB of scatter. Our choice: well over the paper's error of 5 dB under the slab
_WEAKEST = 30.0  # dB re 1e-5 m/s2, or 0.3 mm/s2: a deck under a heavy vehicle shakes far more


class Radiation(NamedTuple):
    position: str  # "joint" or "span"
    spectrum: np.ndarray  # dB by band, 1 m under the slab
    joint_distance: float  # m from the joint to the measuring point; NaN if not given


def band_levels(inputs: Inputs, notes: Notes) -> np.ndarray:
    """(rows, 21): each row's own bands, or those of its record. NaN, with a problem, where the record is unusable."""
    table = inputs.layers[TABLE]
    about_table = notes.about(inputs.where(TABLE), table["feature"])
    levels = table[list(BAND_NAMES)].to_numpy(float, copy=True)
    records = {}
    for row in np.flatnonzero(table["record"] != ""):
        path = Path(table["record"][row])
        feature = str(table["feature"][row])
        try:
            if table["quantity"][row] == "sound":
                raise InputError(Message("bridge.record_of_sound"))
            if not np.isnan(levels[row]).all():
                raise InputError(Message("bridge.record_and_bands"))
            record = read_record(path, notes.about(Where(TABLE, path.name)))
            report_record(record, feature, about_table)
            levels[row] = formulas.peak_band_levels(record.acceleration, record.sample_rate)
        except InputError as error:
            levels[row] = np.nan
            about_table.problem("bridge.bad_record", [row], record=path.name, reason=messages_of(error))
            continue
        by_band = dict(zip(BAND_NAMES, levels[row].round(2).tolist(), strict=True))
        records[feature] = AccelerometerRecord(path.name, sha256_of(path), by_band)
    if records:
        inputs.files[TABLE].records = records
    return levels


def radiation(
    bridge: Any, rows: pd.DataFrame, levels: np.ndarray, tables: Coefficients, notes: LayerNotes
) -> Radiation:
    """`rows` are those of one bridge and one position, and `levels` their bands."""
    position = rows["position"].iloc[0]
    sound = SOUND_NAMES[position]
    is_sound = (rows["quantity"] == "sound").to_numpy()
    passes = (~is_sound).sum()
    if not passes:
        raise InputError(Message("bridge.sound_without_acceleration"))
    if passes > 1:
        notes.default("bridge.passes_averaged", features=[bridge.feature], sound=sound, count=passes)
    acceleration = levels[~is_sound].mean(axis=0)

    given = _given_efficiency(rows)
    if is_sound.any():
        if given is not None:
            raise InputError(Message("bridge.efficiency_given_twice"))
        measured = levels[is_sound].mean(axis=0)
        fit = formulas.fit_radiation_efficiency(acceleration, measured, bridge.area_term, coefficients=tables)
        _report_fit(fit, bridge.feature, sound, notes)
        efficiency = fit.spectrum()
    elif given is not None:
        efficiency = given.spectrum()
    elif bridge.type in tables["radiation_efficiency"]:
        efficiency = formulas.radiation_efficiency(bridge.type, position, coefficients=tables)
    else:
        raise InputError(Message("bridge.no_efficiency", type=bridge.type, types=list(tables["radiation_efficiency"])))

    spectrum = formulas.radiated_spectrum(acceleration, efficiency, bridge.area_term, coefficients=tables)
    overall = energy_sum(acceleration)
    if overall < _WEAKEST:
        notes.doubt("bridge.weak_acceleration", features=[bridge.feature], sound=sound, level=overall)
    return Radiation(position, spectrum, _one_value(rows, "joint_distance"))


def _given_efficiency(rows: pd.DataFrame) -> formulas.EfficiencyFit | None:
    """The study's own line, 10 lg sigma = a lg f + b."""
    a, b = _one_value(rows, "efficiency_a"), _one_value(rows, "efficiency_b")
    if np.isnan(a) != np.isnan(b):
        raise InputError(Message("bridge.efficiency_incomplete"))
    return None if np.isnan(a) else formulas.EfficiencyFit(a, b, np.nan)


def _report_fit(fit: formulas.EfficiencyFit, feature: str, sound: Message, notes: LayerNotes) -> None:
    notes.default("bridge.efficiency_fitted", features=[feature], sound=sound, a=fit.a, b=fit.b, scatter=fit.scatter)
    if fit.scatter > _POOR_FIT:
        notes.doubt("bridge.poor_efficiency_fit", features=[feature], sound=sound, effect=fit.scatter)


def _one_value(rows: pd.DataFrame, field: str) -> float:
    values = rows[field].dropna().unique()
    if len(values) > 1:
        raise InputError(Message("bridge.rows_differ", field=field, rows=rows["feature"]))
    return float(values[0]) if len(values) else np.nan
