"""Which of a folder's files are which layers, judged by their names and their geometry."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyogrio
from pyproj import CRS

from gismap._errors import InputError
from gismap._read.crs import stated_crs
from gismap._read.files import RASTERS, TABLES, VECTORS
from gismap._read.names import normal
from gismap._read.offline import offline
from gismap._read.schema import layer_specs
from gismap._read.vector import GDAL_ERRORS, READ_ONLY, list_layers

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

    def __str__(self) -> str:
        return f"{self.path}, layer {self.layer}" if self.layer else self.path


def discover(folder: Path) -> tuple[dict[str, Found], list[Found]]:
    """The best source for each layer that has one, and the sources that are left over."""
    paths = [path for path, _ in zip(_data_files(folder, _DEPTH), range(_MOST_FILES), strict=False)]
    sources = [source for path in paths for source in _sources(path, path.relative_to(folder).as_posix())]
    offers = [
        (source.empty, -score, source.path.count("/"), len(str(source)), index, name)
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
    yield from (e for e in entries if e.suffix.lower() in (*VECTORS, *RASTERS, *TABLES, ".zip") and e.suffix != ".txt")
    for entry in entries:
        if depth and entry.is_dir() and entry.suffix.lower() != ".gdb" and not (entry / "run.json").exists():
            yield from _data_files(entry, depth - 1)


def _sources(path: Path, written: str) -> list[Found]:
    suffix = path.suffix.lower()
    if suffix not in VECTORS or not (path.is_file() or path.is_dir()):
        return [Found(written, kind="raster" if suffix in RASTERS else "table" if suffix in TABLES else "")]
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
