"""One entry of `[layers]`, from its files to geometry and given values."""

import hashlib
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gismap._errors import InputError
from gismap._message import Message, Where
from gismap._notes import LayerNotes
from gismap._read import files
from gismap._read.cells.names import Slots, layer_slots, normal
from gismap._read.choosing.archives import Unpacker
from gismap._read.choosing.drawings import is_drawing
from gismap._read.choosing.gathering import Gathered, errors_naming, gather
from gismap._read.choosing.merging import Naming, drop_repeats, merge
from gismap._read.choosing.patterns import is_pattern
from gismap._read.choosing.picking import asked_columns, choose_features
from gismap._read.choosing.sublayers import Sublayers
from gismap._read.features import known_names, read_features
from gismap._read.formats.frames import from_frame
from gismap._read.inputs import InputFile
from gismap._read.opened import OpenLayer
from gismap._read.placing.coordinate_units import stated_units
from gismap._read.raw import DataFile, RawLayer, RawRaster
from gismap._read.schema import LayerSpec
from gismap._study.study import Study


class _Part(NamedTuple):
    file: str  # as the user can find it
    raw: RawLayer | RawRaster


def open_layer(study: Study, spec: LayerSpec, scratch: Path, notes: LayerNotes) -> OpenLayer:
    source = study.layers[notes.where.layer]
    if source.data is None and not source._paths:
        raise InputError(Message("files.no_path"))
    if source.data is not None and source._paths:
        raise InputError(Message("files.path_and_data"))
    if spec.geometry == "none" and {"xy", "z"} & set(source.units):
        raise InputError(Message("crs.unit_without_geometry"))
    file = InputFile(layer=", ".join(source._layers) or None, credit=source.credit or None)
    layer = OpenLayer(notes, source, file, [study.folder])
    slots = layer_slots(spec, study.periods)
    sublayers = Sublayers(spec)
    if source._paths:
        layer.file.path = source._written_path
        parts = _read_files(layer, study.folder, sublayers, slots, scratch)
    else:
        parts = [_Part("", from_frame(source.data))]
    layer.rasters = [raw for _, raw in parts if isinstance(raw, RawRaster)]
    if layer.rasters and len(layer.rasters) < len(parts):
        others = [file for file, raw in parts if isinstance(raw, RawLayer)]
        raise InputError(Message("files.rasters_among_layers", names=others))
    if filled := _named_parts(parts):
        raw = _chosen(filled, layer, spec, slots, sublayers.chose_cad_layers)
        if len(raw.numbers):
            _take_features(layer, raw, spec, slots)
    return layer


def _read_files(layer: OpenLayer, folder: Path, sublayers: Sublayers, slots: Slots, scratch: Path) -> list[_Part]:
    source = layer.source
    unpacker = Unpacker(scratch)
    gathered = _hashed(layer, gather(folder, source, unpacker, layer.notes))
    # A file that a cell names may lie beside what the study names, or beside the table itself.
    named = [files.locate(folder, path) for path in source._paths if not is_pattern(folder, path)]
    layer.folders += dict.fromkeys(path.parent for path in (*named, *(file.origin for file in gathered)))
    names = known_names(source, slots)
    parts = []
    for file in gathered:
        name = file.name if len(gathered) > 1 else None
        notes = layer.notes.notes.about(Where(layer.notes.where.layer, name)) if name else layer.notes
        with errors_naming(name, notes):
            data = DataFile(file.path, None, source.encoding, names, unpacker.new_folder(), notes)
            parts += [_Part(file.name, raw) for raw in sublayers.read(data, file.layers)]
        layer.notes.failed |= notes.failed
    sublayers.check_all_found()
    if len(gathered) > len(source._paths) and all(isinstance(raw, RawLayer) for _, raw in parts):
        layer.notes.default("files.read_together", names=[file.name for file in gathered])
    inner = dict.fromkeys(raw.layer for _, raw in parts if isinstance(raw, RawLayer) and raw.layer)
    layer.file.layer = layer.file.layer or ", ".join(inner) or None
    return parts


def _hashed(layer: OpenLayer, gathered: list[Gathered]) -> list[Gathered]:
    """Records one hash for all, in which an archive counts whole. Returns the files without copies of one another."""
    digests = {origin: files.sha256_of(origin) for origin in dict.fromkeys(file.origin for file in gathered)}
    each = list(digests.values())
    layer.file.sha256 = each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()
    first: dict[str, Path] = {}
    for origin, digest in digests.items():
        first.setdefault(digest, origin)
    # Two flat tiles may have the same cells, and their place only in their names, as .hgt files do.
    is_terrain = layer.notes.where.layer == "terrain"
    copies = [file for file in gathered if first[digests[file.origin]] != file.origin and not is_terrain]
    if copies:
        layer.notes.repair("files.copies", names=[file.name for file in copies])
    return [file for file in gathered if file not in copies]


def _named_parts(parts: list[_Part]) -> dict[str, RawLayer]:
    """Those with features, each under the shortest name that finds it."""
    filled = [(file, raw) for file, raw in parts if isinstance(raw, RawLayer) and len(raw.numbers)]
    parts_in = Counter(file for file, _ in filled)
    files_called = Counter(PurePosixPath(file).name for file in parts_in)
    named = {}
    for file, raw in filled:
        short = PurePosixPath(file).name
        words = [short if files_called[short] == 1 else file] if len(parts_in) > 1 else []
        if parts_in[file] > 1:
            words.append(str(raw.layer))
        named[":".join(words)] = raw
    return named


def _chosen(parts: dict[str, RawLayer], layer: OpenLayer, spec: LayerSpec, slots: Slots, named_cad: bool) -> RawLayer:
    source = layer.source
    if len(parts) == 1:
        [raw] = parts.values()
        choose_features(raw, source, spec.geometry, named_cad, layer.notes)
        return raw
    quoted = asked_columns(source) | set(map(normal, [*source.fields, *source.fields.values(), *source.ignore]))
    raw, part_of_row = merge(parts, source, Naming(slots, quoted), layer.notes)
    part_of = dict(zip(raw.numbers, part_of_row, strict=True))
    choose_features(raw, source, spec.geometry, named_cad, layer.notes)
    if spec.geometry != "none":  # two counts may well be equal
        drop_repeats(raw, part_of, layer.notes)
    return raw


def _take_features(layer: OpenLayer, raw: RawLayer, spec: LayerSpec, slots: Slots) -> None:
    source = layer.source
    z_counts = bool(source.z) or layer.notes.where.layer == "terrain"
    units = stated_units(raw, source, is_drawing(raw), z_counts)
    read_features(layer, raw, spec, slots)
    if layer.shapes:
        layer.shapes.placement.units = units
        layer.shapes.placement.degrees_by_default = raw.degrees_by_default and not source.crs
