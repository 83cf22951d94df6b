"""One entry of `[layers]`, from its file to geometry and given values."""

from pathlib import Path

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import files
from gismap._read.archives import unpack
from gismap._read.features import known_names, read_features
from gismap._read.formats import read_file
from gismap._read.formats.frames import from_frame
from gismap._read.inputs import InputFile
from gismap._read.names import Slots, layer_slots
from gismap._read.opened import OpenLayer
from gismap._read.raw import DataFile, RawLayer, RawRaster
from gismap._read.schema import LayerSpec
from gismap._study.study import Study


def open_layer(study: Study, spec: LayerSpec, scratch: Path, notes: LayerNotes) -> OpenLayer:
    source = study.layers[notes.where.layer]
    if source.data is None and not source._paths:
        raise InputError(Message("files.no_path"))
    if source.data is not None and source._paths:
        raise InputError(Message("files.path_and_data"))
    layer = OpenLayer(notes, source, InputFile(layer=", ".join(source._layers) or None), [study.folder])
    slots = layer_slots(spec, study.periods)
    if source._paths:
        layer.file.path = source._written_path
        raws = [_read_file(layer, files.locate(study.folder, path), slots, scratch) for path in source._paths]
    else:
        raws = [from_frame(source.data)]
    layer.rasters = [raw for raw in raws if isinstance(raw, RawRaster)]
    raw = raws[0]
    if isinstance(raw, RawLayer) and len(raw.numbers):
        read_features(layer, raw, spec, slots)
    return layer


def _read_file(layer: OpenLayer, found: Path, slots: Slots, scratch: Path) -> RawLayer | RawRaster:
    source = layer.source
    layer.folders.append(found.parent)
    path, inner_layer = unpack(found, next(iter(source._layers), None), scratch)
    file = DataFile(path, inner_layer, source.encoding, known_names(source, slots), scratch, layer.notes)
    raw = read_file(file, raster_allowed=layer.notes.where.layer == "terrain")
    # An archive is hashed whole. Of a folder, only the chosen file counts.
    layer.file.sha256 = files.sha256_of(found if found.is_file() else path)
    if isinstance(raw, RawLayer):
        layer.file.layer = layer.file.layer or raw.layer
    return raw
