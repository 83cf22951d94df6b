"""The maps of a report. They share one frame, and each backdrop is in the file only once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import pyogrio
import rasterio
import shapely
from geopandas import GeoDataFrame

from gismap._catalogue import phrase, words
from gismap._legends import Style, load_style
from gismap._message import Message
from gismap._publish.input_looks import LOOKS, Look, look_of
from gismap._publish.record import Record
from gismap._publish.report.blocks import sentences
from gismap._publish.report.drawing import GDAL_CACHE, Shapes, classes, raster_image, read_cells, shapes
from gismap._publish.report.frame import Frame
from gismap._publish.report.labels import Label, place_labels
from gismap._publish.styles import flags_style

BACKDROP_LAYERS = ("buildings", "bridges", "roads", "walls", "lowfreq_sources", "noise_sources")  # the lowest first
_NO_VALUE = Look(Message("legends.no_value"), "#dcdcdc", 0, "#dcdcdc")
_EMPTY_CELLS = {  # by style, where an empty cell means something else
    "flags": Look(Message("legends.no_flag"), "#ffffff", 0, "#ffffff"),
    "limit": _NO_VALUE._replace(title=Message("legends.no_limit")),
    "excess": _NO_VALUE._replace(title=Message("legends.no_limit_or_level")),
}
_TUNNELS = LOOKS["roads"]._replace(title=Message("legends.tunnels"), dashed=True)
_MOST_LIMITS_NAMED = 3  # in a line of a legend; more are given as a range


class Key(NamedTuple):
    """A line of a legend."""

    shape: str  # "area", "line", "circle", "triangle" or "diamond"
    look: Look


class Backdrop(NamedTuple):
    name: str  # its id in the page
    pieces: list[Shapes]
    keys: list[Key]


@dataclass(frozen=True)
class Map:
    kind: ClassVar[str] = "map"
    caption: str
    note: str
    backdrop: Backdrop
    keys: Sequence[Key] = ()
    unit: str = ""
    image: str = ""
    place: Mapping[str, float] = field(default_factory=dict)  # of the image
    pieces: Sequence[Shapes] = ()  # above the backdrop
    labels: Sequence[Label] = ()


class Atlas:
    """Draws maps. A `note` follows a map's caption."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.backdrops: list[Backdrop] = []

    def backdrop(self, layers: Mapping[str, GeoDataFrame]) -> Backdrop:
        """Roads, buildings and so on, to draw over maps."""
        pieces, keys = self._inputs(layers, BACKDROP_LAYERS)
        self.backdrops.append(Backdrop(f"backdrop{len(self.backdrops)}", pieces, keys))
        return self.backdrops[-1]

    def raster(
        self, folder: Path, record: Record, name: str, backdrop: Backdrop, note: str = "", caption: str = ""
    ) -> Map:
        assert record.grid is not None
        entry = record.maps[name]
        values, thinned = read_cells(folder / entry.file)
        style = _flags_style(folder / entry.file) if entry.style == "flags" else load_style(entry.style)
        empty = _EMPTY_CELLS.get(entry.style, _NO_VALUE)
        keys = _limit_keys(style, values) if entry.style == "limit" else _keys(style, "area")
        if style.breaks:
            keys.reverse()  # the highest class on top
        return Map(
            caption=caption or words(entry.title),
            note=sentences(_screening(record), note, Message("report.map_thinned") if thinned else None),
            backdrop=backdrop,
            keys=[*keys, Key("area", empty)],
            unit="" if style.labels else words(entry.unit),
            image=raster_image(values, style, empty.fill),
            place=self.frame.place(record.grid.bounds),
        )

    def categories(self, features: GeoDataFrame, record: Record, name: str, backdrop: Backdrop, note: str = "") -> Map:
        """A result layer. The style's first category matters most, so it is drawn last."""
        layer = record.layers[name]
        note = sentences(_screening(record), note)
        style = load_style(layer.style)
        geometries = features.geometry.to_numpy()
        keys = _keys(style, "circle" if layer.geometry == "Point" else "area")
        pieces = [
            shapes(geometries[(features[layer.column] == value).to_numpy()], key.look, self.frame)
            for value, key in zip(style.values, keys, strict=True)
        ]
        if layer.geometry != "Point":  # they cover the backdrop's buildings
            backdrop = backdrop._replace(keys=[key for key in backdrop.keys if key.look != LOOKS["buildings"]])
        return Map(words(layer.title), note, backdrop, keys, pieces=[piece for piece in reversed(pieces) if piece])

    def changed_buildings(self, folder: Path, record: Record, backdrop: Backdrop, note: str = "") -> list[Map]:
        """One map, or none if no building crosses a limit."""
        layer = record.layers.get("changed_buildings")
        if not layer or not layer.features:
            return []
        features = pyogrio.read_dataframe((folder / layer.file).read_bytes(), columns=[layer.column])
        return [self.categories(features.to_crs(record.crs.definition), record, "changed_buildings", backdrop, note)]

    def site_plan(self, layers: Mapping[str, GeoDataFrame], backdrop: Backdrop) -> Map:
        pieces, keys = self._inputs(layers, ("zones", "receivers"))
        labels = place_labels(layers, self.frame)
        return Map(phrase("report.site_plan"), "", backdrop, keys, pieces=pieces, labels=labels)

    def _inputs(self, layers: Mapping[str, GeoDataFrame], names: Sequence[str]) -> tuple[list[Shapes], list[Key]]:
        """Those of the named layers that have something in the frame, and their lines of the legend."""
        pieces, keys = [], []
        for name in (name for name in names if name in layers):
            for look, geometries in _by_look(name, layers[name]).items():
                if piece := shapes(geometries, look, self.frame):
                    pieces.append(piece)
                    keys.append(Key(_key_shape(geometries, look), look))
        return pieces, keys


def _screening(record: Record) -> Message | None:
    return Message("assumed.screening") if record.provenance.screening else None


def _by_look(name: str, features: GeoDataFrame) -> dict[Look, np.ndarray]:
    geometries = features.geometry.to_numpy()
    if name == "roads" and "structure" in features:
        in_tunnel = (features["structure"] == "tunnel").to_numpy(bool)
        return {LOOKS[name]: geometries[~in_tunnel], _TUNNELS: geometries[in_tunnel]}
    dimensions = shapely.get_dimensions(geometries)
    return {look_of(name, own): geometries[dimensions == own] for own in np.unique(dimensions)[::-1].tolist()}


def _key_shape(geometries: np.ndarray, look: Look) -> str:
    if geometries[0].geom_type == "Point":
        return look.marker
    return "area" if look.fill else "line"


def _keys(style: Style, shape: str) -> list[Key]:
    width = LOOKS["buildings" if shape == "area" else "receivers"].width
    pairs = zip(style.legend(""), style.colours, strict=True)
    return [Key(shape, Look(label, "#505050", width, colour)) for label, colour in pairs]


def _limit_keys(style: Style, values: np.ndarray) -> list[Key]:
    """A limit map holds few values, so the legend names them."""
    limits = np.unique(values[~np.isnan(values)])
    keys = []
    for index, key in enumerate(_keys(style, "area")):
        own = limits[classes(limits, style) == index]
        if not len(own):
            continue
        if len(own) <= _MOST_LIMITS_NAMED:
            label = Message("legends.limits", limits=own)
        else:
            label = Message("legends.limit_range", lowest=own[0], highest=own[-1])
        keys.append(key._replace(look=key.look._replace(title=label)))
    return keys


def _flags_style(path: Path) -> Style:
    """The colours follow from the sums that the whole map holds, as in its QGIS style."""
    counts = np.zeros(256, int)
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE), rasterio.open(path.absolute()) as raster:
        for _, window in raster.block_windows(1):
            counts += np.bincount(raster.read(1, window=window).ravel(), minlength=256)
    return flags_style(np.flatnonzero(counts).tolist())
