"""The maps of a report. They share one frame, and each backdrop is in the file only once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import pyogrio
import rasterio
from geopandas import GeoDataFrame

from gismap._legends import Style, load_style
from gismap._publish.input_looks import LOOKS, Look
from gismap._publish.records import Record
from gismap._publish.report.blocks import sentences
from gismap._publish.report.drawing import Shapes, classes, raster_image, read_cells, shapes
from gismap._publish.report.frame import Frame
from gismap._publish.report.labels import Label, place_labels
from gismap._publish.styles import flags_style

BACKDROP_LAYERS = ("buildings", "bridges", "roads", "walls", "lowfreq_sources", "noise_sources")  # the lowest first
_GREY = Look("no value", "#dcdcdc", 0, "#dcdcdc")
_EMPTY = {  # by style
    "": _GREY,
    "flags": Look("no flag", "#ffffff", 0, "#ffffff"),
    "limit": _GREY._replace(title="no limit"),
    "excess": _GREY._replace(title="no limit, or no level"),
}
_TUNNELS = LOOKS["roads"]._replace(title="Tunnels", dashed=True)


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
    def __init__(self, frame: Frame) -> None:
        self.frame, self.backdrops = frame, list[Backdrop]()

    def backdrop(self, layers: Mapping[str, GeoDataFrame]) -> Backdrop:
        """Roads, buildings and so on, to draw over maps."""
        drawn = [pair for name in BACKDROP_LAYERS if name in layers for pair in self._input(name, layers[name])]
        pieces, keys = [piece for piece, _ in drawn], [key for _, key in drawn]
        self.backdrops.append(Backdrop(f"backdrop{len(self.backdrops)}", pieces, keys))
        return self.backdrops[-1]

    def raster(
        self, folder: Path, record: Record, name: str, backdrop: Backdrop, note: str = "", caption: str = ""
    ) -> Map:
        entry = record["maps"][name]
        values, thinned = read_cells(folder / entry["file"])
        style = _flags_style(folder / entry["file"]) if entry["style"] == "flags" else load_style(entry["style"])
        empty = _EMPTY.get(entry["style"], _EMPTY[""])
        keys = _limit_keys(style, values) if entry["style"] == "limit" else _keys(style, "area")
        return Map(
            caption or entry["title"],
            sentences(note, "Not every cell is drawn at this scale." * thinned),
            backdrop,
            [*(reversed(keys) if style.breaks else keys), Key("area", empty)],
            "" if style.labels else entry["unit"],
            raster_image(values, style, empty.fill),
            self.frame.place(record["grid"]["bounds"]),
        )

    def categories(self, features: GeoDataFrame, layer: Record, backdrop: Backdrop, note: str = "") -> Map:
        """A result layer. The style's first category matters most, so it is drawn last."""
        style, geometries = load_style(layer["style"]), features.geometry.to_numpy()
        keys, pieces = _keys(style, "circle" if layer["geometry"] == "Point" else "area"), []
        for value, key in zip(style.values, keys, strict=True):
            pieces.append(shapes(geometries[(features[layer["column"]] == value).to_numpy()], key.look, self.frame))
        if layer["geometry"] != "Point":  # they cover the backdrop's buildings
            backdrop = backdrop._replace(keys=[key for key in backdrop.keys if key.look != LOOKS["buildings"]])
        return Map(layer["title"], note, backdrop, keys, pieces=[piece for piece in reversed(pieces) if piece])

    def changed_buildings(self, folder: Path, record: Record, backdrop: Backdrop, note: str = "") -> list[Map]:
        layer = record["layers"].get("changed_buildings")
        if not layer or not layer["features"]:
            return []
        features = pyogrio.read_dataframe((folder / layer["file"]).read_bytes(), columns=[layer["column"]])
        return [self.categories(features.to_crs(record["crs"]["definition"]), layer, backdrop, note)]

    def site_plan(self, layers: Mapping[str, GeoDataFrame], backdrop: Backdrop) -> Map:
        drawn = [pair for name in ("zones", "receivers") if name in layers for pair in self._input(name, layers[name])]
        pieces, keys = [piece for piece, _ in drawn], [key for _, key in drawn]
        return Map("The site", "", backdrop, keys, pieces=pieces, labels=place_labels(layers, self.frame))

    def _input(self, name: str, features: GeoDataFrame) -> list[tuple[Shapes, Key]]:
        geometries, look = features.geometry.to_numpy(), LOOKS[name]
        sets = {look: geometries}
        if name == "roads" and "structure" in features:
            hidden = (features["structure"] == "tunnel").to_numpy(bool)
            sets = {look: geometries[~hidden], _TUNNELS: geometries[hidden]}
        drawn = [piece for look, members in sets.items() if (piece := shapes(members, look, self.frame))]
        shape = look.marker if features.geom_type.iloc[0] == "Point" else "area" if look.fill else "line"
        return [(piece, Key(shape, piece.look)) for piece in drawn]


def _keys(style: Style, shape: str) -> list[Key]:
    width = 0.05 if shape == "area" else 1.8
    pairs = zip(style.legend(""), style.colours, strict=True)
    return [Key(shape, Look(label, "#505050", width, colour)) for label, colour in pairs]


def _limit_keys(style: Style, values: np.ndarray) -> list[Key]:
    """A limit map holds few values, so the legend names them."""
    limits = np.unique(values[~np.isnan(values)])
    keys = []
    for index, key in enumerate(_keys(style, "area")):
        if len(own := limits[classes(limits, style) == index]):
            label = ", ".join(f"{limit:g}" for limit in own) if len(own) < 4 else f"{own[0]:g} to {own[-1]:g}"
            keys.append(key._replace(look=key.look._replace(title=label)))
    return keys


def _flags_style(path: Path) -> Style:
    """The colours follow from the sums that the whole map holds, as in its QGIS style."""
    counts = np.zeros(256, int)
    with rasterio.Env(GDAL_CACHEMAX=32 * 2**20), rasterio.open(path.absolute()) as raster:
        for _, window in raster.block_windows(1):
            counts += np.bincount(raster.read(1, window=window).ravel(), minlength=256)
    return flags_style(np.flatnonzero(counts).tolist())
