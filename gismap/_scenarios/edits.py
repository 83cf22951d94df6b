"""What a scenario does to a study's settings and to its layers' features."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes, name_features
from gismap._read import read_inputs
from gismap._read.crossings import check_roads_in_buildings
from gismap._read.inputs import Inputs
from gismap._read.layer_notes import LayerNotes
from gismap._read.schema import VEHICLES, layer_specs
from gismap._study.layer import LayerSource
from gismap._study.load import changed
from gismap._study.scenario import SETTINGS, Scenario
from gismap._study.study import Study

_ONLY_REPLACED = ("terrain", "traffic", "deck_vibration")
_FAR = 5000.0  # m from all other layers
_OVERLAP = 1.0  # m²
_EVERY_OTHER = "*"


def with_settings(study: Study, scenario: Scenario) -> Study:
    return changed(study, dict(_changes(scenario)))


def _changes(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    for name, source in scenario.layers.items():
        whole = not isinstance(source, Mapping) or "path" in source or "data" in source
        yield from [(f"layers.{name}", source)] if whole else _dotted(f"layers.{name}", source)
    for section in SETTINGS:
        yield from _dotted(section, getattr(scenario, section))


def _dotted(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Tables are merged into the study's, but for those that may stand where the study has a number."""
    if not isinstance(value, Mapping) or key in ("noise.favourable", "noise.background"):
        yield key, value
        return
    for inner, item in value.items():
        yield from _dotted(f"{key}.{inner}", item)


def in_words(scenario: Scenario) -> list[str]:
    def shown(value: Any) -> str:
        if isinstance(value, Mapping) and {"path", "data"} & set(value):
            value = value.get("path")
        return "data from Python" if hasattr(value, "columns") or value is None else str(value)

    sentences = [f"{key} = {shown(value)}" for key, value in _changes(scenario)]
    sentences += [
        f"Taken from {name}: {which if which == 'all' else ', '.join(which)}" for name, which in scenario.remove.items()
    ]
    sentences += [f"Added to {name}: {shown(source.path)}" for name, source in scenario.add.items()]
    for what, factors in (("Traffic", scenario.traffic), ("Heavy traffic", scenario.heavy_traffic)):
        if isinstance(factors, dict):
            sentences += [
                f"{what} × {factor:g} on {'other roads' if road == _EVERY_OTHER else road}"
                for road, factor in factors.items()
            ]
        elif factors != 1:
            sentences.append(f"{what} × {factors:g} on all roads")
    return sentences


def with_features(inputs: Inputs, study: Study, scenario: Scenario, notes: Notes) -> Inputs:
    """Features are taken away, then added, and then the traffic is scaled."""
    inputs = replace(inputs, layers=dict(inputs.layers), z_meaning=dict(inputs.z_meaning), files=dict(inputs.files))
    layers = inputs.layers
    for name, which in scenario.remove.items():
        if name not in layers or name in _ONLY_REPLACED:
            known = ", ".join(other for other in layers if other not in _ONLY_REPLACED)
            notes.problem(f"remove.{name}: features cannot be taken from this layer, only from {known}")
            continue
        named = (
            [np.ones(len(layers[name]), bool)]
            if which == "all"
            else [_named(layers[name], label, f"remove.{name}", notes) for label in which]
        )
        layers[name] = layers[name][~np.any([np.zeros(len(layers[name]), bool), *named], axis=0)].reset_index(drop=True)
        if layers[name].empty:
            del layers[name]
            inputs.z_meaning.pop(name, None)
    for name, source in scenario.add.items():
        if name not in layer_specs() or name in _ONLY_REPLACED:
            known = ", ".join(other for other in layer_specs() if other not in _ONLY_REPLACED)
            notes.problem(f"add.{name}: features cannot be added to this layer, only to {known}")
        else:
            inputs = _added(inputs, study, name, source, notes)
    if {"roads", "buildings"} <= set(layers) and {"roads", "buildings"} & set(scenario.add):
        check_roads_in_buildings(
            layers["roads"], layers["buildings"], layers.get("bridges"), LayerNotes(notes, "roads", "roads")
        )
    for key, vehicles in (("traffic", VEHICLES), ("heavy_traffic", ("heavy", "medium"))):
        if (factors := getattr(scenario, key)) == 1:
            continue
        if "roads" not in layers:
            notes.problem(f"{key}: there are no roads to scale")
            continue
        factor, roads = _factors(layers["roads"], factors, key, notes), layers["roads"]
        columns = [f"{vehicle}_{period}" for vehicle in vehicles for period in study.periods]
        layers["roads"] = roads.assign(**{column: roads[column] * factor for column in columns})
    return inputs


def _named(layer: GeoDataFrame, label: str, key: str, notes: Notes) -> np.ndarray:
    """The features with this id, or else with this name."""
    labels = [layer[column].astype(str).to_numpy() for column in ("feature", "id", "name") if column in layer]
    for known in labels:
        if label and (found := known == label).any():
            return found
    hint = "".join(f" Did you mean '{close}'?" for close in get_close_matches(label, set(np.concatenate(labels)), 1))
    notes.problem(f"{key}: no feature has the id or name '{label}'.{hint}")
    return np.zeros(len(layer), bool)


def _factors(roads: GeoDataFrame, factors: float | dict[str, float], key: str, notes: Notes) -> np.ndarray:
    """Where several entries name a road, the last holds."""
    factors = factors if isinstance(factors, dict) else {_EVERY_OTHER: factors}
    result = np.full(len(roads), float(factors.get(_EVERY_OTHER, 1)))
    for label, factor in factors.items():
        if label != _EVERY_OTHER:
            result[_named(roads, label, key, notes)] = factor
    return result


def _added(inputs: Inputs, study: Study, name: str, source: LayerSource, notes: Notes) -> Inputs:
    """Edits the tables of `inputs` in place."""
    read = read_inputs(changed(study, {"layers": {name: source}, "crs": inputs.crs.to_string()}), notes)
    if name not in read.layers:
        return inputs
    new, old, where = (
        read.layers[name].set_crs(inputs.crs, allow_override=True),
        inputs.layers.get(name),
        read.where(name),
    )
    others = [shapely.box(*layer.total_bounds) for layer in inputs.layers.values() if layer.geometry.notna().any()]
    if others and (gap := shapely.distance(shapely.box(*new.total_bounds), others).min()) > _FAR:
        notes.problem(f"{where}: lies {gap / 1000:,.0f} km from the study's layers. Check its CRS")
    if old is not None:
        if source.z != inputs.z_meaning.get(name):
            notes.problem(f"{where}: z must mean the same as in the layer that it is added to")
        if name == "buildings":
            _refuse_overlaps(new, old, where, notes)
        while (taken := new["feature"].isin(old["feature"])).any():
            new["feature"] = new["feature"].where(~taken, new["feature"] + " (added)")
        if name in ("receivers", "bridges"):
            new["id"] = new["feature"]
        # Where ground polygons overlap the first wins, and new ground covers the old.
        new = pd.concat([new, old] if name == "ground" else [old, new], ignore_index=True)
    inputs.layers[name] = new
    inputs.z_meaning.update(read.z_meaning)
    key = name
    while key in inputs.files:
        key += "+"
    inputs.files[key] = read.files[name]
    repairs = [frame for frame in (inputs.repairs, read.repairs) if frame is not None]
    repairs = [frame.set_crs(inputs.crs, allow_override=True) for frame in repairs]
    return replace(inputs, repairs=pd.concat(repairs, ignore_index=True) if repairs else None)


def _refuse_overlaps(new: GeoDataFrame, old: GeoDataFrame, where: str, notes: Notes) -> None:
    added, standing = old.sindex.query(new.geometry, "intersects")
    common = shapely.intersection(new.geometry.to_numpy()[added], old.geometry.to_numpy()[standing])
    if len(covered := standing[shapely.area(common) > _OVERLAP]):
        notes.problem(
            f"{where}: the new buildings overlap {name_features(old['feature'].iloc[covered])} of the old. "
            "List those under remove.buildings"
        )
