"""Writing and reading the GeoPackages among the results."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from gismap._message import Message
from gismap._publish.folder import WriteFailure


def write_geopackage(tables: Iterable[tuple[str, GeoDataFrame]], path: Path) -> None:
    """In a version that older QGIS opens without a warning. Without tables, no file is made."""
    with _plainly_named(path, write=True) as plain:
        for name, features in tables:
            try:
                pyogrio.write_dataframe(features, plain, name, "GPKG", dataset_options={"VERSION": "1.2"})
            except (DataSourceError, DataLayerError) as error:
                raise WriteFailure(Message("output.gdal_failed", file=path.name, reason=error)) from error


def read_geopackage(path: Path, names: Iterable[str]) -> dict[str, GeoDataFrame]:
    """Those of the named tables that are there. A lost or damaged file gives none."""
    try:
        with path.open("rb") as file:
            if file.read(15) != b"SQLite format 3":  # GDAL goes by the content, and some formats point elsewhere
                return {}
        with _plainly_named(path) as plain:
            present = set(pyogrio.list_layers(plain)[:, 0])
            return {name: pyogrio.read_dataframe(plain, layer=name) for name in names if name in present}
    except (OSError, DataSourceError, DataLayerError):
        return {}


def storable(text: str) -> str:
    """A name may hold half of a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()


@contextmanager
def _plainly_named(path: Path, write: bool = False) -> Iterator[Path]:
    """pyogrio takes a path with "!" for an address, and opens something else. It is given a temporary file instead."""
    path = path.absolute()
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        other = Path(scratch, path.name)
        yield other if write else shutil.copyfile(path, other)
        if write and other.exists():
            shutil.copyfile(other, path)
