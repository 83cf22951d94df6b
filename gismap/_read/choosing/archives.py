"""Unpacking zip and gzip files, each into a folder of its own."""

import gzip
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.files import BLOCK, check_zip_size, side_files, without_gz

_UTF8_NAME = 0x800  # the flag of a zip file's member
# zipfile raises the last two for a method of compression that it lacks, and for a password.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class Unpacker:
    """The limits hold for all of a layer's archives together, so archives within archives cannot multiply them."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._bytes = 0
        self._files = 0

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def unpack(self, path: Path) -> Path:
        """The folder with a zip file's content, or the file in a gzip file with its side files beside it."""
        folder = self.new_folder()
        try:
            if path == without_gz(path):
                self._extract(path, folder)
                return folder
            for part in (path, *side_files(path)):
                with part.open("rb") if part == without_gz(part) else gzip.open(part) as packed:
                    self._copy(packed, folder / without_gz(part).name)
        except _DAMAGE as error:
            raise InputError(Message("files.archive_damaged", reason=str(error))) from None
        return folder / path.stem

    def _extract(self, path: Path, folder: Path) -> None:
        check_zip_size(path, limits.ARCHIVE_BYTES)
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name = PurePosixPath(member_name(member).replace("\\", "/"))
                if name.is_absolute() or ".." in name.parts or ":" in str(name):
                    raise InputError(Message("files.archive_points_outside", member=name))
                hidden = "__MACOSX" in name.parts or name.name.startswith(".")
                if not member.is_dir() and not hidden:
                    with archive.open(member) as packed:
                        self._copy(packed, folder / name)

    def _copy(self, packed: IO[bytes] | gzip.GzipFile, target: Path) -> None:
        self._files += 1
        limits.refuse_beyond(self._files, limits.ARCHIVE_MEMBERS, limits.Counted.FILES)
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while block := packed.read(BLOCK):
                self._bytes += len(block)
                limits.refuse_beyond(self._bytes, limits.ARCHIVE_BYTES, limits.Counted.UNPACKED_BYTES_SO_FAR)
                file.write(block)


def member_name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & _UTF8_NAME:  # then Windows used its own code page
        for encoding in ("utf-8", "cp932"):
            try:
                return member.orig_filename.encode("cp437").decode(encoding)
            except UnicodeError:
                continue
    return member.filename
