"""DXF drawings. GDAL tells neither their unit nor, in older ones, which lines are annotation."""

import re
from pathlib import Path

from gismap._encodings import codec_name, decode_file
from gismap._read.formats import gdal
from gismap._read.offline import offline
from gismap._read.raw import DataFile, DrawingUnit, RawLayer

_BINARY_MARK = b"AutoCAD Binary DXF"
_FIRST_IN_UTF8 = b"AC1021"  # AutoCAD 2007. Since then the stated code page does not apply
# By the value of $INSUNITS, as Autodesk's DXF reference lists them. 0 is "no unit".
_UNITS = {
    1: DrawingUnit("inch", 0.0254),
    2: DrawingUnit("ft", 0.3048),
    3: DrawingUnit("mi", 1609.344),
    4: DrawingUnit("mm", 0.001),
    5: DrawingUnit("cm", 0.01),
    6: DrawingUnit("m", 1.0),
    7: DrawingUnit("km", 1000.0),
    10: DrawingUnit("yd", 0.9144),
    14: DrawingUnit("dm", 0.1),
    21: DrawingUnit("ft", 1200 / 3937),
}
_ANNOTATION = re.compile(r"\n {0,4}0\r?\n(DIMENSION|LEADER|HATCH)\r?\n")
_ESCAPED = re.compile(r"\\U\+((?![dD][89a-fA-F])[0-9a-fA-F]{4})")


def read_dxf(file: DataFile) -> RawLayer:
    path = gdal.openable_whole(file)
    data = path.read_bytes()
    if data.startswith(_BINARY_MARK):
        raw = gdal.read_any(file)
        stated = re.search(rb"\$INSUNITS\0F\0?(.)\0", data, re.DOTALL)
        raw.drawing_unit = _UNITS.get(stated[1][0]) if stated else None
        return raw
    copy = _plain_dxf(data, file)
    with offline(DXF_ENCODING="UTF-8"):
        layer = None if file.layer is None else gdal.chosen_layer(copy, file)
        raw = gdal.read_layer(copy, layer, {"encoding": "UTF-8"}, file.notes).raw
    unit = _header_value(data, b"INSUNITS")
    raw.drawing_unit = _UNITS.get(int(unit)) if unit.isdigit() else None
    raw.layer = "entities"
    return raw


def _header_value(data: bytes, name: bytes) -> bytes:
    found = re.search(rb"\$%s\s+[0-9]+\s+(\w{1,20})" % name, data)
    return found[1] if found else b""


def _plain_dxf(data: bytes, file: DataFile) -> Path:
    """A copy in UTF-8, in which each piece of annotation names its class."""
    has_code_page = _header_value(data, b"ACADVER") < _FIRST_IN_UTF8
    label = codec_name(_header_value(data, b"DWGCODEPAGE").decode().upper().removeprefix("ANSI_"))
    text = decode_file(data, file.encoding, file.notes, label if has_code_page else None)
    text = _ESCAPED.sub(lambda escape: chr(max(int(escape[1], 16), ord(" "))), text)
    text = _ANNOTATION.sub(lambda entity: f"{entity[0]}100\nAcDb{entity[1].title()}\n", text)
    copy = file.scratch / "plain.dxf"
    copy.write_bytes(text.encode())
    return copy
