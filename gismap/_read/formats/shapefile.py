"""Shapefiles and their .dbf tables: whether the parts are whole, and which encoding their text is in."""

import struct
from itertools import chain
from pathlib import Path

from gismap._encodings import choose_encoding, decode_cut, decode_file
from gismap._errors import InputError
from gismap._message import Message
from gismap._read.files import sidecar
from gismap._read.formats import gdal
from gismap._read.raw import DataFile, RawLayer

_AS_BYTES = "ISO-8859-1"  # it has a letter for every byte, so the true encoding can be found afterwards
_LONGEST_PRJ = 20_000  # bytes
_LONGEST_CPG = 40  # bytes
_INDEX_HEADER = 100  # bytes of a .shx file
_INDEX_RECORD = 8  # bytes for each shape


def read_shapefile(file: DataFile) -> RawLayer:
    path = gdal.openable(file)
    check_parts(path)
    return _read_and_decode(_with_plain_prj(path, file), file, indexed=True)


def read_dbf(file: DataFile) -> RawLayer:
    return _read_and_decode(gdal.openable_whole(file), file, indexed=False)


def check_parts(path: Path) -> None:
    """GDAL would read what is there of a damaged shapefile, and say nothing."""
    _stated_count(sidecar(path, ".shp") or path, ".shp")
    shapes = _stated_count(sidecar(path, ".shx"), ".shx")
    rows = _stated_count(sidecar(path, ".dbf"), ".dbf")
    if shapes != rows:
        raise InputError(Message("files.shapefile_mismatch", shapes=shapes, rows=rows))


def _stated_count(part: Path | None, suffix: str) -> int:
    """Checks that a part is as long as its header says. The .shx and .dbf files also tell the number of features."""
    if part is None:
        raise InputError(Message("files.shapefile_part_missing", suffix=suffix))
    with part.open("rb") as file:
        head = file.read(32).ljust(32, b"\xff")  # so that a header that is cut short states a vast length
    if suffix == ".dbf":
        count, header_bytes, row_bytes = struct.unpack_from("<IHH", head, 4)
        length = header_bytes + count * row_bytes
    else:
        (words,) = struct.unpack_from(">I", head, 24)
        length = 2 * words
        count = (length - _INDEX_HEADER) // _INDEX_RECORD
    if part.stat().st_size < length:
        raise InputError(Message("files.shapefile_part_damaged", suffix=suffix))
    return count


def _with_plain_prj(path: Path, file: DataFile) -> Path:
    """The shapefile, or a copy of it whose .prj file is UTF-8."""
    projection = sidecar(path, ".prj")
    if projection is None:
        return path
    with projection.open("rb") as opened:
        data = opened.read(_LONGEST_PRJ)
    if data.isascii() and b"\0" not in data:
        return path
    copy = path if path.parent == file.scratch else gdal.copy_with_sidecars(path, file.scratch)
    copy.with_suffix(projection.suffix).write_bytes(decode_file(data, None, file.notes).encode())
    return copy


def _read_and_decode(path: Path, file: DataFile, indexed: bool) -> RawLayer:
    layer = None if file.layer is None else gdal.chosen_layer(path, file)
    raw = gdal.read_layer(path, layer, {"encoding": _AS_BYTES}, file.notes, indexed).raw
    text_columns = [column for column in raw.columns if column.dtype == object]
    foreign = {cell for cell in chain(raw.names, *text_columns) if isinstance(cell, str) and not cell.isascii()}
    code_page = sidecar(path, ".cpg")
    label = code_page.read_bytes()[:_LONGEST_CPG].decode("utf-8", "ignore") if code_page else None
    encoding = choose_encoding([text.encode(_AS_BYTES) for text in sorted(foreign)], file.encoding, label, file.notes)
    raw.name_encoding = encoding
    decoded = {text: decode_cut(text.encode(_AS_BYTES), encoding) for text in foreign}
    if decoded:
        raw.names = [decoded.get(name, name) for name in raw.names]
        for column in text_columns:
            column[:] = [decoded.get(cell, cell) for cell in column]
    return raw
