"""Finding, unpacking and hashing a layer's file."""

import gzip
import hashlib
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from gismap._errors import InputError
from gismap._read import limits
from gismap._read.layer_notes import quote, quote_all

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
RASTERS = (".tif", ".tiff", ".asc", ".img", ".hgt", ".bil", ".flt")
VECTORS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".kmz", ".tab", ".mif", ".dxf", ".gdb")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".mid", ".tfw", ".hdr")
_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+://?|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)


def find_file(folder: Path, written: str) -> Path | None:
    """The absolute path, also if it was written on Windows or macOS. None if there is none."""
    for spelling in dict.fromkeys((written, re.sub(r"[\\¥]", "/", written))):
        try:
            path = (folder / Path(spelling).expanduser()).absolute()
            if found := path if path.exists() else _ignoring_case(path):
                return found.resolve()
        except (OSError, ValueError, RuntimeError):
            continue
    return None


def _ignoring_case(path: Path) -> Path | None:
    found = Path(path.anchor)
    for part in path.parts[1:]:
        alike = [found / part]
        if not alike[0].exists():
            alike = [entry for entry in found.iterdir() if _folded(entry.name) == _folded(part)]
        if len(alike) != 1:
            return None
        found = alike[0]
    return found


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def locate(folder: Path, written: Path) -> Path:
    if _REMOTE.match(written.as_posix()):
        raise InputError("is an address, and gismap reads only files. Download it, and give the file's path")
    path = find_file(folder, str(written))
    if path is None:
        raise InputError(f"the file does not exist. Paths start at the study's folder, {folder.absolute()}")
    if not (path.is_file() or path.is_dir()):
        raise InputError("is not an ordinary file")
    if path.is_file() and not path.stat().st_size:
        raise InputError("the file is empty. Save it again")
    return path


def sidecar(path: Path, suffix: str) -> Path | None:
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def parts_of(path: Path) -> list[Path]:
    """Every file that holds some of the data: a shapefile is several."""
    if path.is_dir():
        return sorted(entry for entry in path.iterdir() if entry.is_file())
    shared_stem = _SIDECARS if path.suffix.lower() in (".shp", ".tab", ".mif", *RASTERS) else ()
    # Edits that QGIS has saved to an open GeoPackage are still in its log.
    log = path.with_name(f"{path.name}-wal")
    return [path, *filter(None, (sidecar(path, suffix) for suffix in shared_stem)), *([log] if log.is_file() else [])]


def sha256_of(path: Path) -> str:
    digest = hashlib.sha256()
    for part in parts_of(path):
        with part.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def check_archive(path: Path, most_bytes: int) -> None:
    """Python's zipfile never yields more than a member's stated size, so the stated sizes can be trusted."""
    with zipfile.ZipFile(path) as archive:
        limits.refuse_beyond(len(archive.infolist()), limits.ARCHIVE_MEMBERS, "files")
        limits.refuse_beyond(sum(member.file_size for member in archive.infolist()), most_bytes, "bytes when unpacked")


def unpack(path: Path, layer: str | None, scratch: Path) -> tuple[Path, str | None]:
    """The data file within an archive or a folder, and what is left of `layer` once it has chosen the file."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".gz":
            with gzip.open(path) as packed:
                return _copy(packed, scratch / path.stem), layer
        if suffix in (".zip", ".kmz", ".shz") and path.is_file():
            _extract(path, scratch)
            return _choose(sorted(scratch.rglob("*")), layer)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"the archive cannot be unpacked ({error}). Unpack it yourself, or fetch it again") from None
    return _choose(sorted(path.iterdir()), layer) if path.is_dir() and suffix != ".gdb" else (path, layer)


def _extract(path: Path, scratch: Path) -> None:
    check_archive(path, limits.ARCHIVE_BYTES)
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(_member_name(member).replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in str(name):
                raise InputError(f"the archive holds {quote(name)}, which points outside it. Pack it again")
            if not member.is_dir() and "__MACOSX" not in name.parts and not name.name.startswith("."):
                with archive.open(member) as packed:
                    _copy(packed, scratch / name)


def _member_name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & 0x800:  # no UTF-8 flag: Windows used its own code page
        for encoding in ("utf-8", "cp932"):
            try:
                return member.orig_filename.encode("cp437").decode(encoding)
            except UnicodeError:
                continue
    return member.filename


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := packed.read(1 << 20):
            limits.refuse_beyond(file.tell() + len(block), limits.ARCHIVE_BYTES, "bytes or more when unpacked")
            file.write(block)
    return target


def _choose(entries: list[Path], layer: str | None) -> tuple[Path, str | None]:
    data = [entry for entry in entries if entry.suffix.lower() in (*VECTORS, *RASTERS, *TABLES)]
    if layer and len(named := [e for e in data if _folded(layer) in (_folded(e.stem), _folded(e.name))]) == 1:
        return named[0], None
    data = [entry for entry in data if entry.suffix.lower() not in TABLES] or data
    if len(data) == 1:
        return data[0], layer
    if not data:
        raise InputError("holds no file of a known GIS format")
    raise InputError(f'holds {quote_all([entry.name for entry in data])}. Choose one with layer = "..."')
