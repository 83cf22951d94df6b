"""Which of a folder's files are which layers, judged by their names and their geometry."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pyogrio
from pyproj import CRS

from gismap._catalogue import english
from gismap._errors import InputError
from gismap._message import Message, Text
from gismap._read.cells.names import normal
from gismap._read.choosing.likeness import is_no_ground
from gismap._read.files import without_gz
from gismap._read.formats import known_kind
from gismap._read.formats.gdal import GDAL_ERRORS, list_layers
from gismap._read.formats.markup import READ_ONLY
from gismap._read.offline import offline
from gismap._read.placing.crs import stated_crs
from gismap._read.schema import layer_specs
from gismap._templates.survey import Survey, survey
from gismap._templates.tiles import find_tiles

_MOST_FILES = 300  # that are opened
_OLD = re.compile(r"(?<![a-z])(?:old|alt|ancien|backup|bak|copy|kopie|copie|superseded)(?![a-z])|旧|コピー")
_KINDS = {"Point": "point", "Line": "line", "Curve": "line", "Polygon": "polygon", "Surface": "polygon"}


@dataclass(frozen=True)
class Found:
    path: str  # from the folder, with forward slashes
    layer: str | None = None
    kind: str = ""  # point, line, polygon, table or raster; "" if unknown
    crs: CRS | None = None
    empty: bool = False
    more_paths: tuple[str, ...] = ()  # of tiles that no pattern stands for
    tiles: int = 0
    sides: tuple[str, ...] = ()  # the endings of its side files
    why_not: Message | None = None  # it is not used

    @property
    def name(self) -> Text:
        return Message("init.layer_of_file", path=self.path, layer=self.layer) if self.layer else self.path

    @property
    def label(self) -> Text:
        label = self.name
        if self.tiles:
            label = Message("init.tiles", paths=[self.path, *self.more_paths], count=self.tiles)
        return Message("init.with_sides", source=label, endings=self.sides) if self.sides else label


def discover(folder: Path) -> tuple[dict[str, Found], list[Found]]:
    """The best source for each layer that has one, and all that is left over, each with its reason."""
    files = survey(folder)
    found: dict[str, Found] = {}
    if tiled := find_tiles(folder, files.data):
        found["terrain"] = _take_tiles(*tiled, files, folder)
    sources = [
        replace(source, sides=_endings(path, files))
        for path in files.data[:_MOST_FILES]
        for source in _sources(path, path.relative_to(folder).as_posix())
    ]
    # Of equally good names, one with features wins, then the nearer, then the shorter. An old version comes last.
    offers = [
        (source.empty, _is_old(source), -score, source.path.count("/"), len(english(source.name)), index, name)
        for index, source in enumerate(sources)
        for name in layer_specs()
        if _fits(source, name) and not _belies(source, name) and (score := _likeness(source, name))
    ]
    for *_, index, name in sorted(offers):
        if name not in found and sources[index] not in found.values():
            found[name] = sources[index]
    others = [replace(source, why_not=_why_not(source, found)) for source in sources if source not in found.values()]
    rest = dict.fromkeys(files.data[_MOST_FILES:], Message("init.why_too_many", limit=_MOST_FILES)) | files.rest
    others += [
        Found(path.relative_to(folder).as_posix(), sides=_endings(path, files), why_not=why)
        for path, why in rest.items()
    ]
    return {name: found[name] for name in layer_specs() if name in found}, others


def _take_tiles(written: list[str], tiles: list[Path], files: Survey, folder: Path) -> Found:
    """Takes them out of `files`."""
    sides = dict.fromkeys(ending for tile in tiles for ending in _endings(tile, files))
    taken = {place for tile in tiles for place in (tile, *tile.parents) if folder in place.parents}
    files.data = [path for path in files.data if path not in taken]
    files.rest = {path: why for path, why in files.rest.items() if path not in taken}
    return Found(written[0], kind="raster", more_paths=tuple(written[1:]), tiles=len(tiles), sides=tuple(sides))


def _endings(path: Path, files: Survey) -> tuple[str, ...]:
    return tuple(side.name.removeprefix(without_gz(path).stem) for side in files.sides.get(path, ()))


def _why_not(source: Found, found: dict[str, Found]) -> Message:
    named = max(
        layer_specs(), key=lambda name: (_likeness(source, name) > 0, _fits(source, name), _likeness(source, name))
    )
    if not _likeness(source, named):
        return source.why_not or Message("init.why_name")
    if not _fits(source, named):
        return Message("init.why_geometry", layer=named)
    if _belies(source, named):
        return Message("init.why_no_ground")
    return Message("init.why_taken", layer=named, source=found[named].name)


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
        return [Found(written, why_not=Message("init.why_unreadable"))]  # `gismap check` says more, if it is used
    if not sources or (suffix == ".kml" and _is_one_layer(Found(written), sources)):
        return [Found(written, crs=next((source.crs for source in sources), None))]
    return sources


def _is_one_layer(file: Found, folders: list[Found]) -> bool:
    """Whether a KML file's folders only sort the features of one layer."""
    named = {name for name in layer_specs() for source in folders if _likeness(source, name)}
    return len(folders) > 1 and all(_likeness(file, name) for name in named)


def _is_old(source: Found) -> bool:
    return bool(_OLD.search(f"{source.path} {source.layer or ''}".casefold()))


def _belies(source: Found, name: str) -> bool:
    """As dem_hillshade.tif does."""
    return name == "terrain" and source.kind == "raster" and is_no_ground(Path(source.path).name)


def _fits(source: Found, name: str) -> bool:
    needed = layer_specs()[name].geometry
    fitting = {"none": ("table",), "point": ("point", "table"), "any": (source.kind,)}.get(needed, (needed,))
    return not source.kind or source.kind in fitting or (name, source.kind) == ("walls", "polygon")


def _likeness(source: Found, name: str) -> int:
    """0 if the source is not named like this layer. The whole name counts for more than a word in it."""
    spec = layer_specs()[name]
    own = re.sub(r"_?[0-9]+", "_", normal(source.layer or without_gz(Path(source.path)).stem)).strip("_")
    scores = [0]
    for known in map(normal, (name, *spec.file_names)):
        if own == known:
            scores.append(100 + (known == name))
        elif f"_{known}_" in f"_{own}_" or (not known.isascii() and known in own):
            scores.append(len(known))
    return max(scores)
