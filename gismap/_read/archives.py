"""The data file within a zip file, a gzip file or a folder."""

import gzip
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.files import BLOCK, check_zip_size, folded
from gismap._read.formats import known_kind

_ZIPPED = (".zip", ".kmz", ".shz")
_UTF8_NAME = 0x800  # the flag of a zip file's member
# zipfile raises the last two for a method of compression that it lacks, and for a password.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class Unpacked(NamedTuple):
    path: Path
    layer: str | None  # the study's `layer`, unless it served to choose the file


def unpack(path: Path, layer: str | None, scratch: Path) -> Unpacked:
    """A file that is no archive comes back as it is."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".gz":
            with gzip.open(path) as packed:
                return Unpacked(_copy(packed, scratch / path.stem), layer)
        if suffix in _ZIPPED and path.is_file():
            _extract(path, scratch)
            return _choose(sorted(scratch.rglob("*")), layer)
    except _DAMAGE as error:
        raise InputError(Message("files.archive_damaged", reason=str(error))) from None
    if path.is_dir() and suffix != ".gdb":
        return _choose(sorted(path.iterdir()), layer)
    return Unpacked(path, layer)


def _extract(path: Path, scratch: Path) -> None:
    check_zip_size(path, limits.ARCHIVE_BYTES)
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(_member_name(member).replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in str(name):
                raise InputError(Message("files.archive_points_outside", member=name))
            hidden = "__MACOSX" in name.parts or name.name.startswith(".")
            if not member.is_dir() and not hidden:
                with archive.open(member) as packed:
                    _copy(packed, scratch / name)


def _member_name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & _UTF8_NAME:  # then Windows used its own code page
        for encoding in ("utf-8", "cp932"):
            try:
                return member.orig_filename.encode("cp437").decode(encoding)
            except UnicodeError:
                continue
    return member.filename


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := packed.read(BLOCK):
            limits.refuse_beyond(file.tell() + len(block), limits.ARCHIVE_BYTES, limits.Counted.UNPACKED_BYTES_SO_FAR)
            file.write(block)
    return target


def _choose(entries: list[Path], layer: str | None) -> Unpacked:
    """The file that `layer` names, or else the only one."""
    data = [entry for entry in entries if known_kind(entry)]
    if layer:
        named = [entry for entry in data if folded(layer) in (folded(entry.stem), folded(entry.name))]
        if len(named) == 1:
            return Unpacked(named[0], None)
    # Beside GIS data, a table is as a rule a read-me or a list of codes.
    data = [entry for entry in data if known_kind(entry) != "table"] or data
    if len(data) == 1:
        return Unpacked(data[0], layer)
    if not data:
        raise InputError(Message("files.archive_without_data"))
    raise InputError(Message("files.archive_with_several", names=[entry.name for entry in data]))
