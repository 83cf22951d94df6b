"""Rasters and geometry as pieces of SVG, of bounded size however large the study."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import shapely
from PIL import Image, ImageDraw

from gismap._legends import Style
from gismap._publish.input_looks import Look
from gismap._publish.report.frame import WIDTH, Frame

MOST_PIXELS = 1400  # along a side: about 300 dpi in print
MOST_VERTICES = 30_000  # of a layer; with more it becomes a bitmap
_UNITS_PER_MM = 7  # a map of `WIDTH` units is about 140 mm wide in print
_MARKERS = {"circle": 12, "triangle": 3, "diamond": 4}  # corners
_MARKER_OUTLINE = 0.2  # mm
_OVERHANG = 10  # drawing units: a marker or a wide line just outside the frame reaches into it
_UNSEEN = 0.25  # drawing units: simplifying by this much does not show
_FINER = 3  # a bitmap is drawn this many times larger, and then averaged
_OPACITIES = bytes([0, 85, 170, 255])  # of a bitmap's pixel, by how much of it is covered
GDAL_CACHE = 32 * 2**20  # bytes. Its default is a share of the machine's memory


@dataclass(frozen=True)
class Shapes:
    """Either an SVG path or a bitmap of the whole frame."""

    look: Look
    path: str = ""
    image: str = ""
    marker: bool = False

    @property
    def stroke_width(self) -> float:
        return round((_MARKER_OUTLINE if self.marker else self.look.width) * _UNITS_PER_MM, 2)


class _Outlines(NamedTuple):
    """Lines or rings on the page, one after the other."""

    xy: np.ndarray  # (vertices, 2), in drawing units
    ends: np.ndarray  # one past each outline's last vertex
    is_hole: np.ndarray

    def slices(self) -> Iterator[slice]:
        ends = self.ends.tolist()
        return map(slice, [0, *ends], ends)


def read_cells(path: Path) -> tuple[np.ndarray, bool]:
    """A map, and whether it had to be thinned out. Large maps are read from their overviews."""
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE, GDAL_PAM_ENABLED="NO"), rasterio.open(path.absolute()) as raster:
        factor = min(MOST_PIXELS / max(raster.shape), 1)
        return raster.read(1, out_shape=tuple(max(round(side * factor), 1) for side in raster.shape)), factor < 1


def raster_image(values: np.ndarray, style: Style, empty: str) -> str:
    image = Image.fromarray(classes(values, style))
    # PDF viewers blur a small image, which would show colours that are in no legend.
    times = max(WIDTH // max(image.size), 1)
    image = image.resize((image.width * times, image.height * times), Image.Resampling.NEAREST)
    return _data_uri(image, [*style.colours, empty])


def classes(values: np.ndarray, style: Style) -> np.ndarray:
    """The index of each value's colour, and one past the last for none. A value on a break is in the lower class."""
    found = np.full(values.shape, len(style.colours), np.uint8)
    if style.breaks:
        return np.where(np.isnan(values), found, np.searchsorted(style.breaks, values)).astype(np.uint8)
    for index, value in enumerate(style.values):
        found[values == value] = index
    return found


def shapes(geometries: np.ndarray, look: Look, frame: Frame) -> Shapes | None:
    """Geometries of one dimension. None if none of them is in the frame."""
    window = shapely.box(*frame.bounds).buffer(_OVERHANG / frame.units_per_metre, join_style="mitre")
    parts = shapely.get_parts(geometries[shapely.intersects(window, shapely.envelope(geometries))])
    if not len(parts):
        return None
    are_points = shapely.get_dimensions(parts[0]) == 0
    outlines = _markers(parts, look, frame) if are_points else _lines_or_rings(parts, frame)
    if len(outlines.xy) > MOST_VERTICES:
        return Shapes(look, image=_bitmap(outlines, look, frame))
    pairs = [f"{x:g} {y:g}" for x, y in outlines.xy.round(1).tolist()]
    path = "".join(f"M{' '.join(pairs[vertices])}" for vertices in outlines.slices())
    return Shapes(look, path, marker=are_points)


def _markers(points: np.ndarray, look: Look, frame: Frame) -> _Outlines:
    angles = np.linspace(0, 2 * np.pi, _MARKERS[look.marker] + 1)
    ring = np.column_stack([np.sin(angles), -np.cos(angles)]) * look.width * _UNITS_PER_MM / 2
    centres = frame.to_page(shapely.get_coordinates(points))
    if len(centres) > MOST_VERTICES:
        centres = np.unique(centres.round(), axis=0)
    ends = len(ring) * np.arange(1, len(centres) + 1)
    return _Outlines((centres[:, None] + ring).reshape(-1, 2), ends, np.zeros(len(ends), bool))


def _lines_or_rings(parts: np.ndarray, frame: Frame) -> _Outlines:
    are_polygons = shapely.get_dimensions(parts[0]) == 2
    if len(parts) < MOST_VERTICES < shapely.get_num_coordinates(parts).sum():
        parts = shapely.simplify(parts, _UNSEEN / frame.units_per_metre)
    if are_polygons:
        lines, polygon = shapely.get_rings(parts, return_index=True)
        is_hole = np.r_[False, np.diff(polygon) == 0]  # each ring but its polygon's first
    else:
        lines = parts
        is_hole = np.zeros(len(parts), bool)
    xy = frame.to_page(shapely.get_coordinates(lines))
    return _Outlines(xy, np.cumsum(shapely.get_num_coordinates(lines)), is_hole)


def _bitmap(outlines: _Outlines, look: Look, frame: Frame) -> str:
    """Drawn larger and then averaged, so that buildings smaller than a pixel tint a map and do not cover it."""
    scale = _FINER * MOST_PIXELS / WIDTH
    cover = Image.new("L", (_FINER * MOST_PIXELS, _FINER * round(frame.height * scale / _FINER)))
    pen = ImageDraw.Draw(cover)
    xy = (outlines.xy * scale).astype(np.float32)
    width = max(round(look.width * _UNITS_PER_MM * scale / 2), 1)  # thinner, since they are many
    covered = len(_OPACITIES) - 1
    for vertices, is_hole in zip(outlines.slices(), outlines.is_hole.tolist(), strict=False):
        if look.fill:
            pen.polygon(xy[vertices].ravel().tolist(), fill=0 if is_hole else covered)
        else:
            pen.line(xy[vertices].ravel().tolist(), fill=covered, width=width)
    return _data_uri(cover.reduce(_FINER), [look.fill or look.colour] * len(_OPACITIES), _OPACITIES)


def _data_uri(indices: Image.Image, colours: Sequence[str], opacities: bytes | None = None) -> str:
    indices.putpalette(bytes.fromhex("".join(colour[1:] for colour in colours)))
    file = io.BytesIO()
    indices.save(file, "PNG", **({"transparency": opacities} if opacities else {}))
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
