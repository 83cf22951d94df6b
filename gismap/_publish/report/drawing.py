"""Rasters and geometry as pieces of SVG, of bounded size however large the study."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
import shapely
from PIL import Image, ImageDraw

from gismap._legends import Style
from gismap._publish.input_looks import Look
from gismap._publish.report.frame import WIDTH, Frame

MOST_PIXELS = 1400  # along a side: about 300 dpi in print
MOST_VERTICES = 30_000  # of a layer; with more it becomes a bitmap
_UNITS_PER_MM = 7
_MARKERS = {"circle": 12, "triangle": 3, "diamond": 4}  # corners


@dataclass(frozen=True)
class Shapes:
    """Either an SVG path or a bitmap of the whole frame."""

    look: Look
    path: str = ""
    image: str = ""
    marker: bool = False

    @property
    def stroke_width(self) -> float:
        return round((0.2 if self.marker else self.look.width) * _UNITS_PER_MM, 2)


def read_cells(path: Path) -> tuple[np.ndarray, bool]:
    """A map, and whether it had to be thinned out. Large maps are read from their overviews."""
    with rasterio.Env(GDAL_CACHEMAX=32 * 2**20, GDAL_PAM_ENABLED="NO"), rasterio.open(path.absolute()) as raster:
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
    window = shapely.box(*frame.bounds).buffer(10 / frame.units_per_metre, join_style="mitre")
    parts = shapely.get_parts(geometries[shapely.intersects(window, shapely.envelope(geometries))])
    if not len(parts):
        return None
    dimension = shapely.get_dimensions(parts[0])
    if dimension == 0:
        xy, ends = _markers(frame.to_page(shapely.get_coordinates(parts)), look)
        holes = np.zeros(len(ends), bool)
    else:
        if len(parts) < MOST_VERTICES < shapely.get_num_coordinates(parts).sum():
            parts = shapely.simplify(parts, 0.25 / frame.units_per_metre)
        lines, owner = shapely.get_rings(parts, return_index=True) if dimension == 2 else (parts, np.arange(len(parts)))
        xy, ends = frame.to_page(shapely.get_coordinates(lines)), np.cumsum(shapely.get_num_coordinates(lines))
        holes = np.r_[False, np.diff(owner) == 0]
    if len(xy) > MOST_VERTICES:
        return Shapes(look, image=_bitmap(xy, ends, holes, look, frame))
    pairs = [f"{x:g} {y:g}" for x, y in xy.round(1).tolist()]
    path = "".join(f"M{' '.join(pairs[start:end])}" for start, end in zip((0, *ends), ends, strict=False))
    return Shapes(look, path, marker=dimension == 0)


def _markers(centres: np.ndarray, look: Look) -> tuple[np.ndarray, np.ndarray]:
    angles = np.linspace(0, 2 * np.pi, _MARKERS[look.marker] + 1)
    ring = np.column_stack([np.sin(angles), -np.cos(angles)]) * look.width * _UNITS_PER_MM / 2
    centres = np.unique(centres.round(), axis=0) if len(centres) > MOST_VERTICES else centres
    return (centres[:, None] + ring).reshape(-1, 2), len(ring) * np.arange(1, len(centres) + 1)


def _bitmap(xy: np.ndarray, ends: np.ndarray, holes: np.ndarray, look: Look, frame: Frame) -> str:
    """Drawn larger and then averaged, so that buildings smaller than a pixel tint a map and do not cover it."""
    finer = 3
    scale = finer * MOST_PIXELS / WIDTH
    cover = Image.new("L", (finer * MOST_PIXELS, finer * round(frame.height * scale / finer)))
    pen, xy = ImageDraw.Draw(cover), (xy * scale).astype(np.float32)
    width = max(round(look.width * _UNITS_PER_MM * scale / 2), 1)  # thinner, since they are many
    for start, end, hole in zip((0, *ends.tolist()), ends.tolist(), holes.tolist(), strict=False):
        if look.fill:
            pen.polygon(xy[start:end].ravel().tolist(), fill=0 if hole else 3)
        else:
            pen.line(xy[start:end].ravel().tolist(), fill=3, width=width)
    return _data_uri(cover.reduce(finer), [look.fill or look.colour] * 4, bytes([0, 85, 170, 255]))


def _data_uri(indices: Image.Image, colours: Sequence[str], opacities: bytes | None = None) -> str:
    indices.putpalette(bytes.fromhex("".join(colour[1:] for colour in colours)))
    file = io.BytesIO()
    indices.save(file, "PNG", **({"transparency": opacities} if opacities else {}))
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
