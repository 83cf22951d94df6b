"""Every file among the sources: in folders, in zip files, or compressed. Nothing is written beside them."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gismap._errors import InputError, messages_of
from gismap._message import Message, Where
from gismap._read import files
from gismap._read.choosing.archives import member_name
from gismap._read.choosing.patterns import holds_results, is_hidden, is_pattern, locate_all
from gismap._read.reporting import excerpt

HEAD = 1 << 16  # bytes by which a file's kind is told
_PACKINGS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_NO_ARCHIVES = (".xlsx", ".xlsm", ".docx", ".pptx", ".qgz", ".kmz", ".ods")  # zip files too, but never of open data
# zipfile raises the last two for a method of compression that it lacks, and for a password.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)

# Our own choices.
_MOST_SWELLING = 200  # times its packed size. CityGML swells 10 to 60 times
_HARMLESS_BYTES = 50_000_000  # so little may swell at any rate
_DEEPEST_ARCHIVE = 3
_MOST_FILES = 1_000_000  # a city's textures are several hundred thousand


class _Bounded(io.RawIOBase):
    """Unpacks no more than `most` bytes, and turns damage into an error of ours."""

    def __init__(self, stream: IO[bytes], most: float) -> None:
        self._stream, self._left = stream, most

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            block = self._stream.read(len(buffer))
        except (*_DAMAGE, OSError) as error:
            raise InputError(Message("import.damaged", reason=excerpt(error))) from None
        self._left -= len(block)
        if self._left < 0:
            raise InputError(Message("import.swells", times=_MOST_SWELLING))
        buffer[: len(block)] = block
        return len(block)


@dataclass(frozen=True)
class SourceFile:
    name: str  # as the user can find it, such as "city.zip/udx/bldg/1.gml"
    place: PurePosixPath  # the same from the root: a map tile's path is all that locates it
    packed_size: int
    opener: Callable[[], IO[bytes]]
    scratch: Path
    path: Path | None = None  # None within a zip file
    fellows: Sequence["SourceFile"] = field(default=(), repr=False, compare=False)  # there, those of the same stem

    @property
    def where(self) -> Where:
        return Where("import", self.name)

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(HEAD)

    @cached_property
    def table_head(self) -> bytes:
        """Of a shapefile: the start of its .dbf file, which names its columns. Empty if there is none."""
        if self.path and (table := files.sidecar(self.path, ".dbf")):
            with table.open("rb") as stream:
                return stream.read(HEAD)
        return next((file.head for file in self.fellows if file.place.suffix.lower() == ".dbf"), b"")

    @cached_property
    def _unpacker(self) -> Callable[..., Any] | None:
        with self.opener() as stream:
            start = _Bounded(stream, HEAD).read(8) or b""
        return next((unpack for mark, unpack in _PACKINGS.items() if start.startswith(mark)), None)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content as a stream, unpacked. It cannot seek."""
        with self.opener() as stream:
            content = self._unpacker(stream) if self._unpacker else stream
            yield io.BufferedReader(_Bounded(content, _most_bytes(self.packed_size)), files.BLOCK // 16)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """For a library that needs a path: the file itself, or a passing copy, unpacked and with its side files."""
        if self.path and not self._unpacker:
            yield self.path
            return
        with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as folder:
            for file in self.fellows or [self]:
                with file.open() as stream, file._copy_in(folder).open("wb") as copy:
                    shutil.copyfileobj(stream, copy, files.BLOCK)
            yield self._copy_in(folder)

    def _copy_in(self, folder: str) -> Path:
        """Only the last part of a member's name is used, so none can point outside."""
        name = self.place.stem if self.place.suffix.lower() in _PACKED_SUFFIXES else self.place.name
        return Path(folder) / "".join(letter if letter.isalnum() or letter in "._-" else "_" for letter in name)


def _most_bytes(packed_size: int) -> int:
    return max(_MOST_SWELLING * packed_size, _HARMLESS_BYTES)


@contextmanager
def naming(where: Where) -> Iterator[None]:
    """Errors within the block are about this file."""
    try:
        yield
    except InputError as error:
        raise InputError(*(problem.about(where) for problem in messages_of(error))) from None
    except OSError as error:
        raise InputError(Message("files.system_error", reason=error.strerror or str(error)).about(where)) from None


def walk(sources: Sequence[Path], scratch: Path) -> Iterator[SourceFile]:
    """Each file once, in a fixed order. One from a zip file can be read only until the next is asked for."""
    seen: set[Path] = set()
    for source in sources:
        with naming(Where("import", str(source))):
            files.refuse_address(source)
            if not is_pattern(Path(), source) and files.find_file(Path(), str(source)) is None:
                raise InputError(Message("import.missing", folder=Path.cwd()))
            found = [(path, top) for top in locate_all(Path(), source) for path in _files_in(top)]
        for path, top in found:
            if path not in seen:
                seen.add(path)
                name = (source if top == source.resolve() else top) / path.relative_to(top)
                opener = partial(io.FileIO, path)
                place = PurePosixPath(path.as_posix())
                yield from _opened(SourceFile(name.as_posix(), place, path.stat().st_size, opener, scratch, path), 0)


def _files_in(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir() and not holds_results(path):
        for entry in sorted(path.iterdir()):
            if not is_hidden(entry) and not (entry.is_symlink() and entry.is_dir()):  # a link may lead in a circle
                yield from _files_in(entry)


def _opened(file: SourceFile, depth: int) -> Iterator[SourceFile]:
    with naming(file.where):
        if not file.head.startswith(b"PK\x03\x04") or file.place.suffix.lower() in _NO_ARCHIVES:
            members = None
        elif depth == _DEEPEST_ARCHIVE:
            raise InputError(Message("files.archive_too_deep"))
        else:
            members = _members(file)
        for inner in members or ():
            yield from _opened(inner, depth + 1)
    if members is None:
        yield file


def _members(file: SourceFile) -> Iterator[SourceFile]:
    with file.on_disk() as path:
        try:
            archive = zipfile.ZipFile(path)
        except _DAMAGE as error:
            raise InputError(Message("import.damaged", reason=excerpt(error))) from None
        with archive:
            listed = archive.infolist()
            if len(listed) > _MOST_FILES or sum(member.file_size for member in listed) > _most_bytes(file.packed_size):
                raise InputError(Message("import.swells", times=_MOST_SWELLING))
            if any(member.flag_bits & 1 for member in listed):
                raise InputError(Message("import.password"))
            by_stem: dict[PurePosixPath, list[SourceFile]] = {}
            for member in sorted(listed, key=member_name):
                inner = PurePosixPath(member_name(member).replace("\\", "/").lstrip("/"))
                is_shown = not any(is_hidden(Path(part)) for part in inner.parts if part != "..")
                if inner.name not in ("", "..") and not member.is_dir() and is_shown:
                    fellows = by_stem.setdefault(inner.with_suffix(""), [])
                    opener = partial(_open_member, archive, member)
                    name, place = f"{file.name}/{inner}", file.place / inner
                    fellows.append(SourceFile(name, place, member.compress_size, opener, file.scratch, None, fellows))
            for fellows in by_stem.values():
                yield from fellows


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except _DAMAGE as error:
        raise InputError(Message("import.damaged", reason=excerpt(error))) from None
