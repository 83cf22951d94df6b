"""What the layers' `assumed` says is guessed, and the warnings of it."""

from collections.abc import Collection

import numpy as np
from geopandas import GeoDataFrame

from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._notes.note import usual_effect
from gismap._read.assumed import FIELD, FLOWS, is_guessed, names_in
from gismap._read.inputs import Inputs
from gismap._read.schema import OCTAVES, VEHICLES, layer_specs

# dB, by the scale in `_notes/effects.toml`: the guesses that weigh more than `assumed.fields`.
_WEIGHTIER = {"height": 5.0, "layer": 5.0, "structure": 5.0, "speed": 3.0, "lanes": 3.0, "surface": 3.0}


def flows(roads: GeoDataFrame, period: str) -> np.ndarray:
    """Vehicles an hour, of all classes."""
    return roads[[f"{vehicle}_{period}" for vehicle in VEHICLES]].sum(axis=1).to_numpy(float)


def guessed_flows(roads: GeoDataFrame, period: str) -> np.ndarray:
    """The roads that have traffic in the period, of which some class is a guess."""
    return is_guessed(roads, FLOWS, [period]) & (flows(roads, period) > 0)


def warn_of_guesses(inputs: Inputs, periods: Collection[str], notes: Notes) -> None:
    """The inputs are those that are computed with, so what a scenario takes away is not told."""
    for name, layer in inputs.layers.items():
        if FIELD not in layer or not layer[FIELD].ne("").any():
            continue
        about = notes.about(inputs.where(name), layer["feature"])
        if name == "roads":
            _warn_of_traffic(layer, periods, about)
        _warn_of_other_fields(layer, periods, about)
        _warn_of_unknown_names(layer, periods, about)


def _warn_of_traffic(roads: GeoDataFrame, periods: Collection[str], about: LayerNotes) -> None:
    guessed = np.array([guessed_flows(roads, period) for period in periods])
    counted = np.array([flows(roads, period) > 0 for period in periods]) & ~guessed
    in_part = guessed.any(axis=0) & counted.any(axis=0)
    about.doubt("assumed.traffic", guessed.any(axis=0) & ~in_part)
    which = [period for period, rows in zip(periods, guessed, strict=True) if (rows & in_part).any()]
    about.default("assumed.traffic_in_periods", in_part, periods=which)


def _warn_of_other_fields(layer: GeoDataFrame, periods: Collection[str], about: LayerNotes) -> None:
    """All in one warning, which weighs as much as the weightiest of them."""
    suffixes = _suffixes(periods)
    names = _names(layer)
    features = {}
    for field in layer_specs()[about.where.layer].fields:
        if field not in FLOWS and names & {field, *(f"{field}_{suffix}" for suffix in suffixes)}:
            features[field] = layer["feature"][is_guessed(layer, [field], suffixes)].nunique()
    if not features:
        return
    effects = {field: _WEIGHTIER.get(field, usual_effect("assumed.fields")) for field in features}
    order = sorted(features, key=lambda field: (-effects[field], -features[field]))
    total = layer["feature"].nunique()
    about.notes.default(
        "assumed.fields",
        where=about.where,
        fields=[Message("assumed.field", field=field, count=features[field]) for field in order],
        total=total,
        effect=effects[order[0]],
        share=features[order[0]] / total,
    )


def _warn_of_unknown_names(layer: GeoDataFrame, periods: Collection[str], about: LayerNotes) -> None:
    """A misspelt name would let a guess pass for a count."""
    fields = layer_specs()[about.where.layer].fields
    known = {*fields, *(f"{field}_{suffix}" for field in fields for suffix in _suffixes(periods))}
    if unknown := sorted(_names(layer) - known):
        about.doubt("assumed.unknown_names", is_guessed(layer, unknown), names=unknown)


def _names(layer: GeoDataFrame) -> set[str]:
    return {name for text in layer[FIELD].unique() for name in names_in(text)}


def _suffixes(periods: Collection[str]) -> list[str]:
    return [str(suffix).lower() for suffix in (*periods, *OCTAVES)]
