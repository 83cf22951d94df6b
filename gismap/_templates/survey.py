"""Every file of a folder: data, the side files of data, and the rest."""

from dataclasses import dataclass, field
from pathlib import Path

from gismap._message import Message
from gismap._read.choosing.patterns import holds_results, is_data, is_hidden, is_plain_folder
from gismap._read.files import side_files, without_gz

_DEPTH = 2  # of subfolders
_DRAWINGS = (".dwg", ".jww", ".sfc", ".p21")  # CAD formats that must be saved as DXF
_ON_REQUEST = (".txt", ".xml", ".gpx", ".dbf", ".osm", ".pbf", ".sqlite", ".dgn", ".dem", ".geojsonl", ".topojson")


@dataclass
class Survey:
    data: list[Path] = field(default_factory=list)
    sides: dict[Path, list[Path]] = field(default_factory=dict)  # of the data
    rest: dict[Path, Message] = field(default_factory=dict)  # with the reason why it is not looked at


def survey(folder: Path) -> Survey:
    found = Survey()
    _add(found, folder, _DEPTH)
    return found


def _add(found: Survey, folder: Path, depth: int) -> None:
    try:
        entries = sorted(folder.iterdir())
        inner = [entry for entry in entries if is_plain_folder(entry) and not is_hidden(entry)]
    except OSError:
        found.rest[folder] = Message("init.why_unreadable")
        return
    data = [entry for entry in entries if is_data(entry) and not is_hidden(entry) and entry.suffix.lower() != ".txt"]
    found.data += data
    found.sides |= {path: side_files(path) for path in data}
    told = {*data, *inner, *(side for path in data for side in found.sides[path])}
    found.rest |= {entry: _why_no_data(entry) for entry in entries if entry not in told}
    for entry in inner:
        if holds_results(entry):
            found.rest[entry] = Message("init.why_results")
        elif depth:
            _add(found, entry, depth - 1)
        else:
            found.rest[entry] = Message("init.why_too_deep")


def _why_no_data(path: Path) -> Message:
    suffix = without_gz(path).suffix.lower()
    if is_hidden(path):
        return Message("init.why_hidden")
    if suffix in _DRAWINGS:
        return Message("init.why_cad_format")
    if suffix == ".xls":
        return Message("init.why_old_workbook")
    return Message("init.why_on_request" if suffix in _ON_REQUEST else "init.why_format")
