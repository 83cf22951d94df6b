"""The layers, sheets, KML folders or CAD layers that are taken from one file."""

from dataclasses import replace

import numpy as np
import shapely

from gismap._errors import InputError, messages_of
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import pick_name
from gismap._read.choosing.drawings import layer_column, take_cad_layers
from gismap._read.choosing.gathering import errors_naming
from gismap._read.choosing.likeness import are_pieces, hints_at, names_another_layer
from gismap._read.choosing.outlines import fitting_rows
from gismap._read.formats import read_file
from gismap._read.formats.markup import read_folders, read_subfolders
from gismap._read.raw import DataFile, RawLayer, RawRaster
from gismap._read.schema import LayerSpec

_NO_SUCH = ("files.no_such_layer", "files.no_such_sheet")


class Sublayers:
    """Reads files for one entry of `[layers]`. With several files, each name need only be in one of them."""

    def __init__(self, spec: LayerSpec) -> None:
        self._spec = spec
        self._found: set[str] = set()
        self._missing: dict[str, tuple[InputError, str | None]] = {}
        self._without_any: list[str] = []
        self.chose_cad_layers = False

    def read(self, file: DataFile, names: tuple[str, ...], label: str | None) -> list[RawLayer | RawRaster]:
        """`label` names the file, if it is one of several."""
        if not names:
            return [*self._folders(file)] if file.suffix == ".kml" else [self._read_one(file, None)]
        raws: list[RawLayer | RawRaster] = []
        missing: dict[str, InputError] = {}
        for name in dict.fromkeys(names):
            if file.suffix == ".dxf" and name != "entities":  # GDAL's one layer; looking costs a whole reading
                missing[name] = InputError(Message("files.no_such_layer", wanted=name, names=["entities"]))
                continue
            try:
                raws.append(self._read_one(file, name))
            except InputError as error:
                if messages_of(error)[0].code not in _NO_SUCH:
                    raise
                missing[name] = error
        if missing and (drawing := self._as_drawing(file, raws)):
            missing = take_cad_layers(drawing, list(missing))
            raws = [drawing] if len(drawing.numbers) else []
            self.chose_cad_layers = True
        self._found |= set(names) - set(missing)
        self._missing = {name: (error, label) for name, error in missing.items()} | self._missing
        if not raws:
            self._without_any.append(file.path.name)
        if file.suffix == ".kml" and (inner := self._subfolders(file, folders := [str(raw.layer) for raw in raws])):
            file.notes.default("files.folders_taken", names=folders + [str(raw.layer) for raw in inner], others=None)
            raws += inner
        return raws

    def _subfolders(self, file: DataFile, names: list[str]) -> list[RawLayer]:
        """Those that can be this layer. GDAL makes a layer of each KML folder, without those within it."""
        inner = [raw for raw in read_subfolders(file, names) if len(raw.numbers)]
        fitting = {str(raw.layer): raw for raw in inner if self._fitting(raw).any()}
        taken = [name for name in fitting if not names_another_layer(name, file.notes.where.layer)]
        if others := [str(raw.layer) for raw in inner if raw.layer not in taken]:
            file.notes.default("files.subfolders_left", names=others)
        return [self._without_strays(fitting[name], file) for name in taken]

    def _without_strays(self, folder: RawLayer, file: DataFile) -> RawLayer:
        fits = self._fitting(folder)
        file.notes.repair("drawing.other_geometry", features=[f"{folder.layer}:{n}" for n in folder.numbers[~fits]])
        folder.keep(fits)
        return folder

    def check_all_found(self, notes: LayerNotes) -> None:
        for name, (error, label) in self._missing.items():
            if name not in self._found:
                with errors_naming(label, notes):
                    raise error
        if self._without_any:
            notes.doubt("files.without_named_layers", files=self._without_any, names=sorted(self._found))

    def _read_one(self, file: DataFile, name: str | None) -> RawLayer | RawRaster:
        scratch = file.scratch / str(len(list(file.scratch.iterdir())))  # a reader's copies have fixed names
        scratch.mkdir()
        return read_file(replace(file, layer=name, scratch=scratch), file.notes.where.layer == "terrain")

    def _as_drawing(self, file: DataFile, named: list[RawLayer | RawRaster]) -> RawLayer | None:
        """The file's one layer, or the one that is named, if a column of it has CAD layers."""
        try:
            raw = named[0] if named else self._read_one(file, None)
        except InputError:
            if file.suffix == ".dxf":
                raise
            return None
        return raw if len(named) <= 1 and isinstance(raw, RawLayer) and layer_column(raw) is not None else None

    def _folders(self, file: DataFile) -> list[RawLayer]:
        """KML folders only sort the features, so all that can be this layer are taken."""
        ours = file.notes.where.layer
        every = read_folders(file)
        folders = {str(raw.layer): raw for raw in every if len(raw.numbers)}
        if len(folders) <= 1 and every:
            return list(folders.values()) or every[:1]
        if named := pick_name([str(raw.layer) for raw in every], None, ours):
            own = [raw for raw in every if raw.layer == named]
            own = [raw for raw in own if len(raw.numbers)] + self._subfolders(file, [named])
            if own:
                names = [str(raw.layer) for raw in own]
                file.notes.default("files.folders_taken", names=names, others=_others(list(folders), names))
                return own
        candidates = {name: raw for name, raw in folders.items() if not names_another_layer(name, ours)}
        taken = [name for name, raw in candidates.items() if self._fitting(raw).any()]
        if not taken:
            raise InputError(Message("files.several_layers", count=len(folders), names=list(folders)))
        file.notes.default("files.folders_taken", names=taken, others=_others(list(folders), taken))
        alike = [name for name in taken if hints_at(name, ours)]
        if 0 < len(alike) < len(taken) and not are_pieces(taken):
            file.notes.doubt("files.folders_unlike", names=[name for name in taken if name not in alike], alike=alike)
        return [self._without_strays(folders[name], file) for name in taken]

    def _fitting(self, raw: RawLayer) -> np.ndarray:
        if raw.geometry is None:
            return np.ones(len(raw.numbers), bool)
        return fitting_rows(raw.geometry, self._spec.geometry) & ~shapely.is_missing(raw.geometry)


def _others(names: list[str], taken: list[str]) -> Message | None:
    others = [name for name in names if name not in taken]
    return Message("files.folders_left", names=others) if others else None
