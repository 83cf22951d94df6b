"""Which of a folder's files are which layers, judged by their names and their geometry."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyogrio
from pyproj import CRS

from gismap._catalogue import english
from gismap._errors import InputError
from gismap._message import Message, Text
from gismap._read.crs import stated_crs
from gismap._read.formats import known_kind
from gismap._read.formats.gdal import GDAL_ERRORS, list_layers
from gismap._read.formats.markup import READ_ONLY
from gismap._read.names import normal
from gismap._read.offline import offline
from gismap._read.schema import layer_specs

_DEPTH = 2  # of subfolders
_MOST_FILES = 300
_KINDS = {"Point": "point", "Line": "line", "Curve": "line", "Polygon": "polygon", "Surface": "polygon"}


@dataclass(frozen=True)
class Found:
    path: str  # from the folder, with forward slashes
    layer: str | None = None
    kind: str = ""  # point, line, polygon, table or raster; "" if unknown
    crs: CRS | None = None
    empty: bool = False

    @property
    def label(self) -> Text:
        return Message("init.layer_of_file", path=self.path, layer=self.layer) if self.layer else self.path


def discover(folder: Path) -> tuple[dict[str, Found], list[Found]]:
    """The best source for each layer that has one, and the sources that are left over."""
    paths = [path for path, _ in zip(_data_files(folder, _DEPTH), range(_MOST_FILES), strict=False)]
    sources = [source for path in paths for source in _sources(path, path.relative_to(folder).as_posix())]
    # Of equally good names, one with features wins, then the nearer, then the shorter.
    offers = [
        (source.empty, -score, source.path.count("/"), len(english(source.label)), index, name)
        for index, source in enumerate(sources)
        for name in layer_specs()
        if (score := _likeness(source, name))
    ]
    found: dict[str, Found] = {}
    for *_, index, name in sorted(offers):
        if name not in found and sources[index] not in found.values():
            found[name] = sources[index]
    ordered = {name: found[name] for name in layer_specs() if name in found}
    return ordered, [source for source in sources if source not in found.values()]


def _data_files(folder: Path, depth: int) -> Iterator[Path]:
    try:
        entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith((".", "~$"))]
    except OSError:
        return
    yield from (e for e in entries if (known_kind(e) or e.suffix.lower() == ".zip") and e.suffix != ".txt")
    for entry in entries:
        if depth and entry.is_dir() and entry.suffix.lower() != ".gdb" and not (entry / "run.json").exists():
            yield from _data_files(entry, depth - 1)


def _sources(path: Path, written: str) -> list[Found]:
    suffix = path.suffix.lower()
    file_kind = known_kind(path)
    if file_kind != "vector":
        return [Found(written, kind=file_kind or "")]
    if not (path.is_file() or path.is_dir()):
        return [Found(written)]
    sources = []
    try:
        names = list_layers(path)
        for name in names:
            with offline(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                info = pyogrio.read_info(path, name, **READ_ONLY)
            shape = info["geometry_type"]
            kind = next((kind for word, kind in _KINDS.items() if word in shape), "") if shape else "table"
            named = len(names) > 1 or (suffix in (".gpkg", ".gdb") and normal(name) != normal(path.stem))
            sources.append(
                Found(written, name if named else None, kind, stated_crs(info["crs"]), info["features"] == 0)
            )
    except (InputError, OSError, *GDAL_ERRORS):
        return [Found(written)]  # `gismap check` will say what is wrong with it
    return sources


def _likeness(source: Found, name: str) -> int:
    """0 if the source cannot be this layer. The whole name counts for more than a word in it."""
    spec = layer_specs()[name]
    fitting = {"none": ("table",), "point": ("point", "table"), "any": (source.kind,)}.get(
        spec.geometry, (spec.geometry,)
    )
    if source.kind and source.kind not in fitting and (name, source.kind) != ("walls", "polygon"):
        return 0
    own = re.sub(r"_?[0-9]+", "_", normal(source.layer or Path(source.path).stem)).strip("_")
    scores = [0]
    for known in map(normal, (name, *spec.file_names)):
        if own == known:
            scores.append(100 + (known == name))
        elif f"_{known}_" in f"_{own}_" or (not known.isascii() and known in own):
            scores.append(len(known))
    return max(scores)
