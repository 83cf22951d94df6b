"""Finding and hashing a layer's file, and the files that belong with it."""

import hashlib
import os
import re
import unicodedata
import zipfile
from pathlib import Path

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits

RASTERS = (".tif", ".tiff", ".asc", ".img", ".hgt", ".bil", ".flt")
BLOCK = 1 << 20  # bytes read at a time

_HAVE_SIDECARS = (".shp", ".tab", ".mif", *RASTERS)
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".mid", ".tfw", ".hdr")
_UNHASHED_SIDECARS = (".xsd", ".gfs", ".qpj", ".qix", ".sbn", ".sbx", ".id", ".ind", ".tifw", ".wld", ".qml", ".qmd")
_APPENDED = (".aux.xml", ".xml", ".ovr", ".msk", "-wal", "-shm")  # to the whole name, as in dem.tif.aux.xml
_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+://?|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)


def locate(folder: Path, written: Path) -> Path:
    """The file or folder that a study means, or an error that says why there is none."""
    refuse_address(written)
    path = find_file(folder, str(written))
    if path is None:
        raise InputError(Message("files.missing", folder=folder.absolute()))
    if not (path.is_file() or path.is_dir()):
        raise InputError(Message("files.not_ordinary"))
    if path.is_file() and not path.stat().st_size:
        raise InputError(Message("files.empty"))
    return path


def refuse_address(written: Path) -> None:
    if _ADDRESS.match(written.as_posix()):
        raise InputError(Message("files.address"))


def find_file(folder: Path, written: str) -> Path | None:
    """The absolute path, also if it was written on Windows or macOS. None if there is none."""
    with_slashes = re.sub(r"[\\¥]", "/", written)  # Japanese Windows shows a backslash as ¥
    for spelling in dict.fromkeys((written, with_slashes)):
        try:
            path = (folder / Path(spelling).expanduser()).absolute()
            found = path if path.exists() else _ignoring_case(path)
            if found:
                return found.resolve()
        except (OSError, ValueError, RuntimeError):
            continue
    return None


def _ignoring_case(path: Path) -> Path | None:
    found = Path(path.anchor)
    for part in path.parts[1:]:
        alike = [found / part]
        if not alike[0].exists():
            alike = [entry for entry in found.iterdir() if folded(entry.name) == folded(part)]
        if len(alike) != 1:
            return None
        found = alike[0]
    return found


def folded(name: str) -> str:
    """A file's name without regard to case, or to macOS's way of storing accents and voiced kana."""
    return unicodedata.normalize("NFC", name).casefold()


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside `path` that has the same stem and this suffix."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def side_files(path: Path) -> list[Path]:
    """All that lies beside a file and belongs to it, packed or not: dem.prj and dem.prj.gz go with dem.asc.gz."""
    plain = without_gz(path)
    names = [plain.name + ending for ending in _APPENDED]
    names += [plain.stem + case(suffix) for suffix in _SIDECARS + _UNHASHED_SIDECARS for case in (str.lower, str.upper)]
    found: dict[str, Path] = {}
    for name in names:
        for side in (path.parent / name, path.parent / f"{name}.gz"):
            if folded(name) != folded(plain.name) and os.path.isfile(side):  # noqa: PTH113  the name may be too long
                found.setdefault(folded(name), side)
    return list(found.values())


def parts_of(path: Path) -> list[Path]:
    """Every file that holds some of the data: a shapefile is several."""
    if path.is_dir():
        return sorted(entry for entry in path.iterdir() if entry.is_file())
    parts = [path]
    if path != without_gz(path):
        parts += side_files(path)
    if path.suffix.lower() in _HAVE_SIDECARS:
        parts += filter(None, (sidecar(path, suffix) for suffix in _SIDECARS))
    # Edits that QGIS has saved to an open GeoPackage are still in its log.
    log = path.with_name(f"{path.name}-wal")
    if log.is_file():
        parts.append(log)
    return parts


def sha256_of(path: Path) -> str:
    digest = hashlib.sha256()
    for part in parts_of(path):
        with part.open("rb") as file:
            while block := file.read(BLOCK):
                digest.update(block)
    return digest.hexdigest()


def one_hash(digests: list[str]) -> str:
    return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()


def check_zip_size(path: Path, most_bytes: int) -> None:
    """Python's zipfile never yields more than a member's stated size, so the stated sizes can be trusted."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    limits.refuse_beyond(len(members), limits.ARCHIVE_MEMBERS, limits.Counted.FILES)
    limits.refuse_beyond(sum(member.file_size for member in members), most_bytes, limits.Counted.UNPACKED_BYTES)
