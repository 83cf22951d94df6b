"""From a layer's `path` to the files that are read: lists, patterns, folders and archives."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gismap._errors import InputError, messages_of
from gismap._message import Message, Where
from gismap._notes import LayerNotes
from gismap._read import files
from gismap._read.choosing.archives import Unpacker
from gismap._read.choosing.likeness import are_pieces, is_no_ground, names_another_layer
from gismap._read.choosing.patterns import ZIPPED, data_in, is_pattern, is_plain_folder, locate_all
from gismap._read.formats import known_kind
from gismap._study.layer import LayerSource

_DEEPEST_ARCHIVE = 3  # within one another; our own choice, since portals pack each tile and then the whole order
_PAPERWORK = re.compile(r"read_?me|licen[cs]e|meta_?da|lisez|liesmich|説明|利用規約", re.IGNORECASE)


class Gathered(NamedTuple):
    path: Path  # out of its archive
    name: str  # as the user can find it: "tiles/a.zip/b.tif"
    origin: Path  # the user's own file, which may be an archive
    layers: tuple[str, ...]  # the study's `layer`, unless it served to choose the file


@contextmanager
def errors_naming(name: str | None, notes: LayerNotes) -> Iterator[None]:
    """Of several files, an error names the one that it is about."""
    try:
        yield
    except InputError as error:
        if name is None:
            raise
        raise InputError(*(message.about(Where(notes.where.layer, name)) for message in messages_of(error))) from None


def gather(folder: Path, source: LayerSource, unpacker: Unpacker, notes: LayerNotes) -> list[Gathered]:
    """Each file once, in the study's order and then by name."""
    found: dict[Path, Gathered] = {}
    for written in source._paths:
        with errors_naming(str(written), notes):
            paths = locate_all(folder, written)
        names = [written.as_posix()]
        if is_pattern(folder, written):
            every = _without_paperwork(paths)
            paths = _bare_ground(every, notes)
            if len(paths) < len(every):
                notes.default("files.no_ground", names=_shown(sorted(set(every) - set(paths))))
            names = [_from_folder(path, folder) for path in paths]
        for path, name in zip(paths, names, strict=True):
            with errors_naming(name, notes):
                real = files.locate(folder, path)
            found.setdefault(real, Gathered(real, name, real, tuple(source._layers)))
    opened = [file for entry in found.values() for file in _opened(entry, unpacker, notes, _DEEPEST_ARCHIVE)]
    return list({file.path: file for file in opened}.values())


def input_files(folder: Path, source: LayerSource) -> list[Path]:
    """The user's files that a layer may be read from, which results must not replace."""
    found = []
    for written in source._paths:
        for path in locate_all(folder, written):
            inner = data_in(path) if is_plain_folder(path) else [path]
            found += [file for file in inner if any(_is_called(file, name) for name in source._layers)] or inner
    return found


def _from_folder(path: Path, folder: Path) -> str:
    start = folder.absolute()
    return (path.relative_to(start) if path.is_relative_to(start) else path).as_posix()


def _opened(entry: Gathered, unpacker: Unpacker, notes: LayerNotes, depth: int) -> Iterator[Gathered]:
    """The entry itself, or what is chosen from within it."""
    path = entry.path
    is_archive = path.is_file() and path.suffix.lower() in (*ZIPPED, ".gz")
    if not is_archive and not is_plain_folder(path):
        yield entry
        return
    with errors_naming(entry.name, notes):
        if is_archive and not depth:
            raise InputError(Message("files.archive_too_deep"))
        inside = unpacker.unpack(path) if is_archive else path
        chosen, layers = _choose(inside, entry.layers, notes) if inside.is_dir() else ([], entry.layers)
    if not chosen:
        yield from _opened(entry._replace(path=inside), unpacker, notes, depth - 1)
    for file in chosen:
        name = f"{entry.name}/{file.relative_to(inside).as_posix()}"
        origin = entry.origin if entry.origin.is_file() else file
        yield from _opened(Gathered(file, name, origin, layers), unpacker, notes, depth - is_archive)


def _choose(folder: Path, layers: tuple[str, ...], notes: LayerNotes) -> tuple[list[Path], tuple[str, ...]]:
    """The files that `layer` names, or the only one, or all if they are pieces of one whole. And what is left of it."""
    data = data_in(folder)
    if not data:
        raise InputError(Message("files.archive_without_data"))
    named = [_nearest([file for file in data if _is_called(file, name)]) for name in layers]
    if named and all(len(alike) == 1 for alike in named):
        return [alike[0] for alike in named], ()
    if any(named):
        raise InputError(Message("files.archive_with_several", names=_shown(data)))
    is_terrain = notes.where.layer == "terrain"
    data = _without_paperwork(data)
    chosen = _likeliest(_bare_ground(data, notes), folder, is_terrain)
    stems = [_stem(file) for file in chosen]
    if is_terrain:
        belong_together = not any(names_another_layer(stem, "terrain") for stem in stems)
    else:
        belong_together = are_pieces(stems)
    if len(chosen) > 1 and not belong_together:
        raise InputError(Message("files.archive_with_several", names=_shown(chosen)))
    if len(chosen) < len(data):
        notes.default("files.passed_over", names=_shown(sorted(set(data) - set(chosen))))
    return chosen, layers


def _likeliest(data: list[Path], folder: Path, is_terrain: bool) -> list[Path]:
    def kind(file: Path) -> str | None:
        return known_kind(files.without_gz(file))

    # Beside GIS data, a table is as a rule a list of codes. A file beside its own archive has been unpacked from it.
    gis = ("vector", "raster") if is_terrain else ("vector",)
    on_top = [file for file in data if file.parent == folder and known_kind(file)]
    on_top = [file for file in on_top if kind(file) in gis] or on_top
    if any(kind(file) in gis for file in data):
        data = [file for file in data if kind(file) in (*gis, None)]
    unpacked = {files.folded(_stem(file)) for file in data if known_kind(file)}
    data = [file for file in data if known_kind(file) or files.folded(_stem(file)) not in unpacked]
    # Subfolders and archives beside a single file are older versions, unless they are named as its fellows.
    if len(on_top) == 1 and not are_pieces([_stem(file) for file in data]):
        return on_top if on_top[0] in data or not is_terrain else data
    return data


def _without_paperwork(paths: list[Path]) -> list[Path]:
    return [path for path in paths if known_kind(path) != "table" or not _PAPERWORK.search(path.stem)] or paths


def _bare_ground(paths: list[Path], notes: LayerNotes) -> list[Path]:
    """A terrain without the surface models and shaded reliefs that came with it. Break lines of a slope stay."""
    if notes.where.layer != "terrain" or len(paths) < 2:
        return paths
    return [
        path
        for path, name in zip(paths, _shown(paths), strict=True)
        if not is_no_ground(name) or known_kind(files.without_gz(path)) in ("vector", "table")
    ] or paths


def _stem(path: Path) -> str:
    return files.without_gz(path).stem


def _is_called(path: Path, name: str) -> bool:
    """By its stem, its name, or the end of its path."""
    wanted = files.folded(name).replace("\\", "/")
    return wanted == files.folded(_stem(path)) or files.folded(path.as_posix()).endswith(f"/{wanted}")


def _nearest(alike: list[Path]) -> list[Path]:
    """Of files with one name: those that are not packed, and then those in the topmost folder."""
    alike = [path for path in alike if known_kind(path)] or alike
    depth = min((len(path.parts) for path in alike), default=0)
    return [path for path in alike if len(path.parts) == depth]


def _shown(paths: list[Path]) -> list[str]:
    """With as much of their folders as tells them apart."""
    common = os.path.commonpath([path.parent for path in paths])
    return [path.relative_to(common).as_posix() for path in paths]
