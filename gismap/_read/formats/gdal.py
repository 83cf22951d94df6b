"""Vector files through GDAL: what all of their formats share, and those that need nothing more."""

import re
import shutil
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyogrio.raw
import pyogrio.util
import shapely

from gismap._encodings import codec_name
from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.names import pick_name
from gismap._read.files import parts_of
from gismap._read.formats.wkb import from_wkb
from gismap._read.offline import offline, refuse_pointer
from gismap._read.placing.crs import stated_crs
from gismap._read.raw import DataFile, RawLayer
from gismap._read.reporting import excerpt

# RuntimeError is the base of pyogrio's own; the rest escape from it on damaged files.
GDAL_ERRORS = (RuntimeError, ValueError, IndexError, OverflowError, UnboundLocalError)

_QGIS_TABLES = ("layer_styles", "qgis_projects")
_HARMLESS = re.compile("Measured|Several features with id|Non closed ring|open option|winding order|application_id")
_MOST_COMPLAINTS = 3  # of GDAL's that are passed on; a damaged file may give one for each feature
_VERTEX_BYTES = 16  # x and y as doubles
_PIECES = 100  # in which the vertices of a large file are counted


class GdalLayer(NamedTuple):
    raw: RawLayer
    keys: np.ndarray  # GDAL's number for each feature
    key_column: str  # what the file calls them; "" if they are no column of it


def read_any(file: DataFile) -> RawLayer:
    """Any format that GDAL knows by its content."""
    path = openable_whole(file)
    return read_layer(path, chosen_layer(path, file), _encoding_option(file), file.notes).raw


def read_indexed(file: DataFile) -> RawLayer:
    """A format that states its number of features and can be read in pieces, so that the file may be of any size."""
    path = openable(file)
    return read_layer(path, chosen_layer(path, file), _encoding_option(file), file.notes, indexed=True).raw


def read_geopackage(file: DataFile) -> RawLayer:
    path = openable(file)
    raw, keys, key_column = read_layer(path, chosen_layer(path, file), {}, file.notes, indexed=True)
    raw.numbers = keys
    # GDAL hides the primary key, which QGIS shows as a column and users join on.
    if key_column:
        raw.names.append(key_column)
        raw.columns.append(keys)
    return raw


def _encoding_option(file: DataFile) -> dict[str, str]:
    return {"encoding": codec_name(file.encoding) or file.encoding} if file.encoding else {}


def openable(file: DataFile) -> Path:
    """The path to give to GDAL: the file's own, or that of a copy."""
    refuse_pointer(file.path)
    return copy_with_sidecars(file.path, file.scratch) if _taken_for_address(file.path) else file.path


def openable_whole(file: DataFile) -> Path:
    """`openable`, for a format that has to be read whole before its features can be counted."""
    limits.refuse_beyond(_largest_part(file.path), limits.FILE_BYTES, limits.Counted.BYTES)
    return openable(file)


def _taken_for_address(path: Path) -> bool:
    """pyogrio takes a path with "!" or the like for an address, and opens something else."""
    return pyogrio.util.vsi_path(str(path)) != str(path)


def copy_with_sidecars(path: Path, scratch: Path) -> Path:
    copy = scratch / f"copy{path.suffix}"
    for part in path.parent.iterdir():
        if part.stem == path.stem:
            copier = shutil.copytree if part.is_dir() else shutil.copyfile
            copier(part, copy.with_suffix(part.suffix))
    return copy


def _largest_part(path: Path) -> int:
    """In bytes."""
    return max((part.stat().st_size for part in parts_of(path)), default=0)


def list_layers(path: Path) -> list[str]:
    refuse_pointer(path)
    if _taken_for_address(path):
        raise InputError(Message("files.name_like_address"))
    with offline(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return [name for name, _ in pyogrio.list_layers(path) if name not in _QGIS_TABLES]
        except GDAL_ERRORS as error:
            raise _unreadable(error) from None


def chosen_layer(path: Path, file: DataFile) -> str:
    names = list_layers(path)
    chosen = pick_name(names, file.layer, file.notes.where.layer)
    if chosen is not None:
        return chosen
    if file.layer:
        raise InputError(Message("files.no_such_layer", wanted=file.layer, names=names))
    raise InputError(Message("files.several_layers", count=len(names), names=names))


def read_layer(
    path: Path, layer: str | None, options: dict[str, Any], notes: LayerNotes, indexed: bool = False
) -> GdalLayer:
    """`options` are GDAL's for opening. An `indexed` file is held against the limits before it is read."""
    key_column = ""
    with offline(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if indexed:
                info = pyogrio.read_info(path, layer, **options)
                key_column = info["fid_column"]
                _refuse_too_much(path, layer, info["features"])
            meta, keys, wkb, columns = pyogrio.raw.read(
                path, layer, return_fids=True, datetime_as_string=True, **options
            )
        except InputError:  # it is a ValueError too
            raise
        except GDAL_ERRORS as error:
            raise _unreadable(error) from None
    limits.refuse_beyond(len(keys), limits.FEATURES, limits.Counted.FEATURES)
    _pass_on(caught, notes)
    raw = RawLayer(
        names=[str(field) for field in meta["fields"]],
        columns=list(columns),
        numbers=np.arange(1, len(keys) + 1),
        geometry=None if wkb is None else from_wkb(wkb),
        crs=stated_crs(meta["crs"]),
        layer=layer,
        from_table=wkb is None,
    )
    return GdalLayer(raw, keys, key_column)


def _refuse_too_much(path: Path, layer: str | None, features: int) -> None:
    """Vertices are counted piece by piece, so that a huge layer is refused before it fills the memory."""
    limits.refuse_beyond(features, limits.FEATURES, limits.Counted.FEATURES)
    if _largest_part(path) <= _VERTEX_BYTES * limits.VERTICES:
        return
    vertices = 0
    step = max(features // _PIECES, 1)
    for start in range(0, features, step):
        _, _, wkb, _ = pyogrio.raw.read(path, layer, columns=[], skip_features=start, max_features=step)
        if wkb is not None:
            vertices += int(shapely.get_num_coordinates(from_wkb(wkb)).sum())
        limits.refuse_beyond(vertices, limits.VERTICES, limits.Counted.VERTICES_SO_FAR)


def _pass_on(caught: list[warnings.WarningMessage], notes: LayerNotes) -> None:
    said = dict.fromkeys(str(warning.message) for warning in caught if warning.category is RuntimeWarning)
    complaints = [complaint for complaint in said if not _HARMLESS.search(complaint)]
    for complaint in complaints[:_MOST_COMPLAINTS]:
        notes.doubt("files.gdal_warning", text=excerpt(complaint))


def _unreadable(error: Exception) -> InputError:
    reason = str(error).split("; It might help")[0]
    if "not recognized as" in reason:
        return InputError(Message("files.unknown_format"))
    return InputError(Message("files.unreadable", reason=excerpt(reason)))
