"""GML, KML and GPX. GDAL reads broken XML as far as it goes, and says nothing."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from gismap._encodings import codec_name, decode_file
from gismap._errors import InputError
from gismap._message import Message
from gismap._read.files import sidecar
from gismap._read.formats import gdal
from gismap._read.raw import DataFile, RawLayer

READ_ONLY = {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}  # GDAL's options for GML; other drivers ignore them


def read_xml(file: DataFile) -> RawLayer:
    path = _plain_xml(gdal.openable_whole(file), file)
    return gdal.read_layer(path, gdal.chosen_layer(path, file), READ_ONLY, file.notes).raw


def read_folders(file: DataFile) -> list[RawLayer]:
    """Every folder of a KML file."""
    path = _plain_xml(gdal.openable_whole(file), file)
    return [gdal.read_layer(path, name, READ_ONLY, file.notes).raw for name in gdal.list_layers(path)]


def read_subfolders(file: DataFile, names: list[str]) -> list[RawLayer]:
    """The folders of a KML file that lie within these, at any depth, and are not among them."""
    path = _plain_xml(gdal.openable_whole(file), file)
    layers = gdal.list_layers(path)
    root = ElementTree.parse(path).getroot()
    folders = [element for element in root.iter() if element.tag.rpartition("}")[2] in ("Folder", "Document")]
    layer_of = {}
    rest = list(layers)
    for folder in folders:  # in the file's order, as are GDAL's layers, which number the repeats of a name
        name = (folder.findtext("{*}name") or "").strip()
        called = re.compile(rf"{re.escape(name)}( \(#[0-9]+\))?" if name else r"Layer[0-9]+")
        if layer := next((layer for layer in rest if called.fullmatch(layer.strip())), None):
            layer_of[folder] = layer
            rest.remove(layer)
    within = {layer_of.get(inner) for folder in folders if layer_of.get(folder) in names for inner in folder.iter()}
    return [gdal.read_layer(path, name, READ_ONLY, file.notes).raw for name in layers if name in within - set(names)]


def _plain_xml(path: Path, file: DataFile) -> Path:
    """A copy of the file, as well-formed UTF-8."""
    data = path.read_bytes()
    declared = re.match(rb"<\?xml[^>]*?encoding\s*=\s*[\"']([\w-]+)", data)
    label = codec_name(declared[1].decode()) if declared else None
    text = decode_file(data, file.encoding, file.notes, label).strip().rstrip("\x1a")
    plain = re.sub(r"^<\?xml[^>]*>", "", text).encode()
    if b"<!ENTITY" in plain:
        raise InputError(Message("files.xml_entities"))
    try:
        expat.ParserCreate().Parse(plain, True)
    except expat.ExpatError as error:
        raise InputError(Message("files.xml_invalid", reason=str(error))) from None
    copy = file.scratch / f"plain{path.suffix}"
    copy.write_bytes(b'<?xml version="1.0" encoding="UTF-8"?>' + plain)
    if schema := sidecar(path, ".xsd"):
        shutil.copyfile(schema, copy.with_suffix(".xsd"))
    return copy
