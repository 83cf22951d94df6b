"""From the rows of `deck_vibration` to the spectrum under the slab."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gismap._errors import InputError
from gismap._maps.bridge.records import record_levels
from gismap._notes import Notes, name_features
from gismap._read.files import sha256_of
from gismap._read.inputs import Inputs
from gismap._read.layer_notes import LayerNotes, quote
from gismap.models import bridge as formulas
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_NAMES, energy_sum

TABLE = "deck_vibration"
_POOR_FIT = 8.0  # dB of scatter


class Radiation(NamedTuple):
    spectrum: np.ndarray  # 1 m under the slab
    joint_distance: float  # NaN if not given


def band_levels(inputs: Inputs, notes: Notes) -> np.ndarray:
    """(rows, 21): each row's own bands, or those of its record. NaN, with a problem, where the record is unusable."""
    table = inputs.layers[TABLE]
    levels = table[list(BAND_NAMES)].to_numpy(float, copy=True)
    for row in np.flatnonzero(table["record"] != ""):
        path = Path(table["record"][row])
        where = f"{inputs.where(TABLE)}, feature {table['feature'][row]}, record {quote(path.name)}"
        record_notes = LayerNotes(notes, TABLE, where)
        try:
            if table["quantity"][row] == "sound":
                raise InputError("a record must hold acceleration. Give the sound as band levels")
            if not np.isnan(levels[row]).all():
                raise InputError("the row has band levels too. Give the bands or the record, not both")
            levels[row] = record_levels(path, record_notes)
        except InputError as error:
            levels[row] = np.nan
            record_notes.problem(str(error))
            continue
        inputs.files.setdefault(TABLE, {}).setdefault("records", {})[str(table["feature"][row])] = {
            "name": path.name,
            "sha256": sha256_of(path),
            "levels": dict(zip(BAND_NAMES, levels[row].round(2).tolist(), strict=True)),
        }
    return levels


def radiation(bridge: Any, rows: Any, levels: np.ndarray, own: Coefficients, notes: LayerNotes) -> Radiation:
    """`rows` are those of one bridge and one position, and `levels` their bands."""
    position, is_sound = rows["position"].iloc[0], (rows["quantity"] == "sound").to_numpy()
    if is_sound.all():
        raise InputError("there is a row of sound, but none of the acceleration measured with it. Add that row")
    if (passes := (~is_sound).sum()) > 1:
        notes.default(f"{passes} rows of acceleration are taken as separate passes, and their levels averaged")
    deck, line = levels[~is_sound].mean(axis=0), [_one_value(rows, f"efficiency_{part}") for part in "ab"]
    if np.isnan(line).sum() == 1:
        raise InputError("give both efficiency_a and efficiency_b, or neither")
    if is_sound.any():
        if not np.isnan(line[0]):
            raise InputError("give a row of sound to fit the radiation efficiency, or efficiency_a and _b; not both")
        fit = formulas.fit_radiation_efficiency(deck, levels[is_sound].mean(axis=0), bridge.area_term, coefficients=own)
        efficiency = fit.spectrum()
        notes.default(
            f"the radiation efficiency is fitted to the measured sound: efficiency_a = {fit.a:.2f}, efficiency_b = "
            f"{fit.b:.2f}, with a scatter of {fit.scatter:.1f} dB over the bands"
        )
        if fit.scatter > _POOR_FIT:
            notes.doubt("a straight line fits the efficiency poorly. Check the sound for wind and background noise")
    elif not np.isnan(line[0]):
        efficiency = formulas.EfficiencyFit(line[0], line[1], np.nan).spectrum()
    elif bridge.type in own["radiation_efficiency"]:
        efficiency = formulas.radiation_efficiency(bridge.type, position, coefficients=own)
    else:
        raise InputError(
            f"the type {bridge.type} has no published radiation efficiency. Use one of "
            f"{', '.join(own['radiation_efficiency'])}, or give efficiency_a and efficiency_b, or a row of sound "
            "measured 1 m under the slab"
        )
    spectrum = formulas.radiated_spectrum(deck, efficiency, bridge.area_term, coefficients=own)
    if energy_sum(deck) < 30:
        notes.doubt(f"the acceleration level is only {energy_sum(deck):.0f} dB. It must be re 1e-5 m/s2")
    return Radiation(spectrum, _one_value(rows, "joint_distance"))


def _one_value(rows: Any, field: str) -> float:
    values = rows[field].dropna().unique()
    if len(values) > 1:
        raise InputError(f"{field} differs between {name_features(rows['feature'])}. Give one value")
    return float(values[0]) if len(values) else np.nan
