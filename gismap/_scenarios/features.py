"""What a scenario does to the features of a study's layers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._message import Message, Where
from gismap._notes import LayerNotes, Notes
from gismap._read import read_inputs
from gismap._read.inputs import Inputs
from gismap._read.schema import VEHICLES, layer_specs
from gismap._read.shapes.crossings import check_roads_in_buildings
from gismap._study.layer import LayerSource
from gismap._study.load import changed
from gismap._study.scenario import Scenario
from gismap._study.study import Study

OTHER_ROADS = "*"  # in a table of factors: every road that it does not name

_ONLY_REPLACED = ("terrain", "traffic", "deck_vibration")  # their rows are no features of their own
_FAR = 5000.0  # m from all other layers. Our choice: beyond it, a wrong CRS is likelier than a plan
_OVERLAP = 1.0  # m²: a new building that covers less of an old one only touches it
_ADDED = " (added)"  # after a label that the old features have already. It becomes an id in the results


def with_features(inputs: Inputs, study: Study, scenario: Scenario, notes: Notes) -> Inputs:
    """Features are taken away, then added, and then the traffic is scaled. The given inputs stay as they are."""
    for name, which in scenario.remove.items():
        inputs = _remove(inputs, name, which, notes)
    for name, source in scenario.add.items():
        inputs = _add(inputs, study, name, source, notes)
    layers = inputs.layers
    if "roads" in layers and "buildings" in layers and ("roads" in scenario.add or "buildings" in scenario.add):
        about_roads = notes.about(Where("roads"), layers["roads"]["feature"])  # they may come from several files
        check_roads_in_buildings(layers["roads"], layers["buildings"], layers.get("bridges"), about_roads)
    inputs = _scale(inputs, "traffic", scenario.traffic, _flow_columns(VEHICLES, study), notes)
    return _scale(inputs, "heavy_traffic", scenario.heavy_traffic, _flow_columns(("heavy", "medium"), study), notes)


def _remove(inputs: Inputs, name: str, which: list[str] | Literal["all"], notes: Notes) -> Inputs:
    editable = _editable(inputs.layers)
    if name not in editable:
        notes.problem("scenarios.cannot_remove", layer=name, editable=editable)
        return inputs
    layer = inputs.layers[name]
    removed = np.full(len(layer), which == "all")
    if which != "all":
        for label in which:
            removed |= _named(layer, label, f"remove.{name}", notes)
    if not removed.all():
        return _with_layer(inputs, name, layer[~removed].reset_index(drop=True))
    return replace(
        inputs,
        layers={other: features for other, features in inputs.layers.items() if other != name},
        z_meaning={other: meaning for other, meaning in inputs.z_meaning.items() if other != name},
    )


def _add(inputs: Inputs, study: Study, name: str, source: LayerSource, notes: Notes) -> Inputs:
    editable = _editable(layer_specs())
    if name not in editable:
        notes.problem("scenarios.cannot_add", layer=name, editable=editable)
        return inputs
    read = read_inputs(changed(study, {"layers": {name: source}, "crs": inputs.crs.to_string()}), notes)
    if name not in read.layers:
        return inputs
    about_new = notes.about(read.where(name))
    layer = read.layers[name].set_crs(inputs.crs, allow_override=True)
    _refuse_far(layer, inputs.layers.values(), about_new)
    if name in inputs.layers:
        if source.z != inputs.z_meaning.get(name):
            about_new.problem("scenarios.other_z")
        if name == "buildings":
            _refuse_overlaps(layer, inputs.layers[name], about_new)
        layer = _joined(name, inputs.layers[name], layer)

    file_key = name  # run.json lists the added file as "walls+", and a second one as "walls++"
    while file_key in inputs.files:
        file_key += "+"
    repairs = [
        frame.set_crs(inputs.crs, allow_override=True) for frame in (inputs.repairs, read.repairs) if frame is not None
    ]
    return replace(
        _with_layer(inputs, name, layer),
        z_meaning=inputs.z_meaning | read.z_meaning,
        files=inputs.files | {file_key: read.files[name]},
        repairs=pd.concat(repairs, ignore_index=True) if repairs else None,
    )


def _joined(name: str, old: GeoDataFrame, new: GeoDataFrame) -> GeoDataFrame:
    labels = new["feature"]
    while labels.isin(old["feature"]).any():
        labels = labels.mask(labels.isin(old["feature"]), labels + _ADDED)
    new = new.assign(feature=labels)
    if name in ("receivers", "bridges"):  # results and other layers refer to these by their id
        new = new.assign(id=labels)
    # Where ground polygons overlap the first wins, and new ground covers the old.
    return pd.concat([new, old] if name == "ground" else [old, new], ignore_index=True)


def _refuse_far(new: GeoDataFrame, layers: Iterable[GeoDataFrame], about_new: LayerNotes) -> None:
    extents = [shapely.box(*layer.total_bounds) for layer in layers if layer.geometry.notna().any()]
    if not extents:
        return
    gap = shapely.distance(shapely.box(*new.total_bounds), extents).min()
    if gap > _FAR:
        about_new.problem("scenarios.added_far_away", kilometres=gap / 1000)


def _refuse_overlaps(new: GeoDataFrame, old: GeoDataFrame, about_new: LayerNotes) -> None:
    added, standing = old.sindex.query(new.geometry, "intersects")
    common = shapely.intersection(new.geometry.to_numpy()[added], old.geometry.to_numpy()[standing])
    covered = standing[shapely.area(common) > _OVERLAP]
    if len(covered):
        about_new.problem("scenarios.buildings_overlap", old=old["feature"].iloc[covered])


def _scale(inputs: Inputs, key: str, factors: float | Mapping[str, float], columns: list[str], notes: Notes) -> Inputs:
    """`key` is the scenario's, for the messages. Where several of its entries name a road, the last holds."""
    if factors == 1:
        return inputs
    if "roads" not in inputs.layers:
        notes.problem("scenarios.no_roads", key=key)
        return inputs
    roads = inputs.layers["roads"]
    by_label = factors if isinstance(factors, Mapping) else {OTHER_ROADS: factors}
    by_row = np.full(len(roads), float(by_label.get(OTHER_ROADS, 1)))
    for label, factor in by_label.items():
        if label != OTHER_ROADS:
            by_row[_named(roads, label, key, notes)] = factor
    return _with_layer(inputs, "roads", roads.assign(**{column: roads[column] * by_row for column in columns}))


def _flow_columns(vehicles: Iterable[str], study: Study) -> list[str]:
    return [f"{vehicle}_{period}" for vehicle in vehicles for period in study.periods]


def _named(layer: GeoDataFrame, label: str, key: str, notes: Notes) -> np.ndarray:
    """The features with this id, or else with this name."""
    columns = [layer[column].astype(str).to_numpy() for column in ("feature", "id", "name") if column in layer]
    for column in columns:
        found = column == label
        if label and found.any():
            return found
    close = get_close_matches(label, set(np.concatenate(columns)), 1)
    hint = Message("scenarios.did_you_mean", label=close[0]) if close else None
    notes.problem("scenarios.unknown_feature", key=key, label=label, hint=hint)
    return np.zeros(len(layer), bool)


def _editable(names: Iterable[str]) -> list[str]:
    return [name for name in names if name not in _ONLY_REPLACED]


def _with_layer(inputs: Inputs, name: str, features: GeoDataFrame) -> Inputs:
    return replace(inputs, layers=inputs.layers | {name: features})
