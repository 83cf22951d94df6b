"""The files that a path means: itself, those that match its wildcards, or those in its folder."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import files, limits
from gismap._read.formats import known_kind
from gismap._result_format import RUN_RECORD

ZIPPED = (".zip", ".kmz", ".shz")
_WILDCARD = re.compile(r"[*?\[]")
_DEEPEST = 8  # subfolders; our own choice, more than any delivery of tiles has


def is_pattern(folder: Path, written: Path) -> bool:
    """A file that really has such a name is no pattern."""
    return bool(_WILDCARD.search(str(written))) and files.find_file(folder, str(written)) is None


def matching(folder: Path, written: Path) -> list[Path]:
    """Sorted, and in any letter case. Of `roads.*`, the side files are left to their main file."""
    files.refuse_address(written)
    whole = (folder / Path(re.sub(r"[\\¥]", "/", str(written))).expanduser()).absolute()
    found = [Path(whole.anchor)]
    for part in (whole / "*" if whole.name == "**" else whole).parts[1:]:
        found = list(dict.fromkeys(match for parent in found for match in _step(parent, part)))
        limits.refuse_beyond(len(found), limits.PATTERN_MATCHES, limits.Counted.FILES)
    sides = {side for path in found if is_data(path) for side in files.side_files(path)}
    found = sorted(path for path in found if path not in sides)
    return [path for path in found if is_data(path)] or found


def _step(parent: Path, part: str) -> list[Path]:
    if not parent.is_dir():
        return []
    if part == "**":
        return list(_folders(parent, _DEEPEST))
    if files.find_file(parent, part) and (parent / part).exists():
        return [parent / part]
    return [entry for entry in _entries(parent) if fnmatchcase(files.folded(entry.name), files.folded(part))]


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not is_hidden(entry))


def is_hidden(path: Path) -> bool:
    """Also Office's lock files, and what macOS adds to an archive."""
    return path.name.startswith((".", "~$", "__MACOSX"))


def holds_results(folder: Path) -> bool:
    return (folder / RUN_RECORD).is_file()


def is_plain_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != ".gdb"


def is_data(path: Path) -> bool:
    """Whether it is taken for a layer, or for an archive of layers, without being named."""
    return not is_plain_folder(path) and (bool(known_kind(files.without_gz(path))) or path.suffix.lower() in ZIPPED)


def _folders(folder: Path, depth: int) -> Iterator[Path]:
    """Itself and those below it. Earlier results are no input, and a link may lead in a circle."""
    yield folder
    for entry in _entries(folder) if depth else ():
        if is_plain_folder(entry) and not entry.is_symlink() and not holds_results(entry):
            yield from _folders(entry, depth - 1)


def data_in(folder: Path) -> list[Path]:
    """With its subfolders."""
    found: list[Path] = []
    for inner in _folders(folder, _DEEPEST):
        found += filter(is_data, _entries(inner))
        limits.refuse_beyond(len(found), limits.PATTERN_MATCHES, limits.Counted.FILES)
    return found


def locate_all(folder: Path, written: Path) -> list[Path]:
    """What a path or a pattern names, or an error that says why there is nothing."""
    if not is_pattern(folder, written):
        return [files.locate(folder, written)]
    found = matching(folder, written)
    if not found:
        raise InputError(Message("files.nothing_matches", folder=folder.absolute()))
    return found
