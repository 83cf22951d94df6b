"""The input layers as they were used, in one GeoPackage among the results, so that the folder can be moved."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pandas.api.types import is_numeric_dtype

from gismap._catalogue import english
from gismap._message import Message
from gismap._publish.geopackage import read_geopackage, storable, write_geopackage
from gismap._publish.input_looks import LOOKS

FILE = "project_inputs.gpkg"
KINDS = ("Point", "Line", "Polygon")  # by dimension


class Copy(NamedTuple):
    layer: str  # as the study names it
    table: str  # in the GeoPackage
    geometry: str  # "Point", "Line" or "Polygon"
    has_guesses: bool = False  # so it has the field `assumed`


def write_copies(layers: Mapping[str, GeoDataFrame], folder: Path) -> list[Copy]:
    """Returns the tables in drawing order, the topmost first."""
    parts = [part for name in LOOKS if name in layers for part in _by_geometry(name, layers[name])]
    write_geopackage(((copy.table, _plain(features)) for copy, features in parts), folder / FILE)
    return [copy for copy, _ in parts]


def read_copies(folder: Path, names: Iterable[str]) -> dict[str, GeoDataFrame]:
    """Those of the named layers that are there. They are only a backdrop, so a lost or damaged file gives none."""
    tables = {name: [name, *(_table_of(name, kind) for kind in KINDS)] for name in names}
    found = read_geopackage(folder / FILE, chain(*tables.values()))
    parts = {name: [found[table] for table in own if table in found] for name, own in tables.items()}
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}


def has_guesses(features: GeoDataFrame) -> bool:
    return "assumed" in features and bool(features["assumed"].fillna("").ne("").any())


def _table_of(name: str, kind: str) -> str:
    """For one of a layer's several kinds of geometry."""
    return f"{name}_{kind.lower()}s"


def _by_geometry(name: str, features: GeoDataFrame) -> Iterator[tuple[Copy, GeoDataFrame]]:
    """A QGIS layer has one kind of geometry, and terrain and noise sources may have all three."""
    dimensions = shapely.get_dimensions(features.geometry.to_numpy())
    present = np.unique(dimensions[dimensions >= 0])
    for dimension in present:
        kind = KINDS[dimension]
        table = _table_of(name, kind) if len(present) > 1 else name
        yield Copy(name, table, kind, has_guesses(features)), features[dimensions == dimension]


def _plain(features: GeoDataFrame) -> GeoDataFrame:
    """Without the fields that nobody gave, and with lists and paths as text."""
    columns = {}
    for name, values in features.drop(columns=features.geometry.name).items():
        if str(name).startswith("_"):  # the reader's own
            continue
        if is_numeric_dtype(values):
            if values.notna().any():
                columns[name] = values
        else:
            texts = values.fillna("").map(_as_text)
            if texts.ne("").any():
                columns[name] = texts
    return GeoDataFrame(columns, geometry=features.geometry)


def _as_text(value: object) -> str:
    if isinstance(value, Message):
        return english(value)
    text = "; ".join(f"{number:g}" for number in value) if isinstance(value, tuple) else str(value or "")
    return storable(text)
