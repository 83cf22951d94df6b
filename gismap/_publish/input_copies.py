"""The input layers as they were used, in one GeoPackage among the results, so that the folder can be moved."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pandas.api.types import is_numeric_dtype
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from gismap._catalogue import english
from gismap._message import Message
from gismap._publish.folder import WriteFailure
from gismap._publish.input_looks import LOOKS

FILE = "project_inputs.gpkg"
_KINDS = ("Point", "Line", "Polygon")  # by dimension


class Copy(NamedTuple):
    layer: str  # as the study names it
    table: str  # in the GeoPackage
    geometry: str  # "Point", "Line" or "Polygon"


def write_copies(layers: Mapping[str, GeoDataFrame], folder: Path) -> list[Copy]:
    """Returns the tables in drawing order, the topmost first."""
    copies = []
    with _plainly_named(folder / FILE, write=True) as path:
        for name in (name for name in LOOKS if name in layers):
            for copy, features in _by_geometry(name, layers[name]):
                try:
                    pyogrio.write_dataframe(
                        _plain(features), path, copy.table, "GPKG", dataset_options={"VERSION": "1.2"}
                    )
                except (DataSourceError, DataLayerError) as error:
                    raise WriteFailure(Message("output.gdal_failed", file=FILE, reason=error)) from error
                copies.append(copy)
    return copies


def read_copies(folder: Path, names: Iterable[str]) -> dict[str, GeoDataFrame]:
    """Those of the named layers that are there. They are only a backdrop, so a lost or damaged file gives none."""
    try:
        with (folder / FILE).open("rb") as file:
            if file.read(15) != b"SQLite format 3":  # GDAL goes by the content, and some formats point elsewhere
                return {}
        with _plainly_named(folder / FILE) as path:
            present = set(pyogrio.list_layers(path)[:, 0])
            return {name: pyogrio.read_dataframe(path, layer=name) for name in names if name in present}
    except (OSError, DataSourceError, DataLayerError):
        return {}


@contextmanager
def _plainly_named(path: Path, write: bool = False) -> Iterator[Path]:
    """pyogrio takes a path with "!" for an address, and opens something else. It is given a temporary file instead."""
    path = path.absolute()
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        other = Path(scratch, FILE)
        yield other if write else shutil.copyfile(path, other)
        if write and other.exists():
            shutil.copyfile(other, path)


def _by_geometry(name: str, features: GeoDataFrame) -> Iterator[tuple[Copy, GeoDataFrame]]:
    """A QGIS layer has one kind of geometry, and terrain may have all three."""
    dimensions = shapely.get_dimensions(features.geometry.to_numpy())
    present = np.unique(dimensions[dimensions >= 0])
    for dimension in present:
        kind = _KINDS[dimension]
        table = f"{name}_{kind.lower()}s" if len(present) > 1 else name
        yield Copy(name, table, kind), features[dimensions == dimension]


def _plain(features: GeoDataFrame) -> GeoDataFrame:
    """Without the fields that nobody gave, and with lists and paths as text."""
    columns = {}
    for name, values in features.drop(columns=features.geometry.name).items():
        if is_numeric_dtype(values):
            if values.notna().any():
                columns[name] = values
        else:
            texts = values.map(_as_text)
            if texts.ne("").any():
                columns[name] = texts
    return GeoDataFrame(columns, geometry=features.geometry)


def _as_text(value: object) -> str:
    if isinstance(value, Message):
        return english(value)
    text = "; ".join(f"{number:g}" for number in value) if isinstance(value, tuple) else str(value or "")
    return text.encode(errors="replace").decode()
