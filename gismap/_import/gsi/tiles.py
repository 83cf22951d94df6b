"""GSI's elevation tiles, as PNG or as text. Only the path z/x/y tells where one lies."""

import io
import math
import re

import numpy as np
from PIL import Image
from pyproj import CRS
from rasterio import Affine

from gismap._errors import InputError
from gismap._import.extent import grid_bounds
from gismap._import.gml import JAPAN, meet
from gismap._import.gsi.elevations import survey_rank
from gismap._import.harvest import Bounds, Harvest, HeightGrid, Origin
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes

# From GSI's specification of the tiles.
_SIDE = 256  # pixels
_NO_DATA = 1 << 23  # and above it, negative heights
_STEP = 0.01  # m
_EQUATOR = 2 * math.pi * 6_378_137  # m, in Web Mercator

_PNG_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + 2 * _SIDE.to_bytes(4)
_TEXT_START = re.compile(rb"(\xef\xbb\xbf)?((e|-?\d+(\.\d*)?),){255}(e|-?\d+(\.\d*)?)\r?\n")
_PATH = re.compile(r"/(\d{1,2})/(\d{1,8})/(\d{1,8})\.[^/]+$")
_GSI_FOLDER = re.compile(r"/dem\w*_png/")
_MOST_BYTES = 2_000_000  # a tile has under a third of that
_LOWEST, _HIGHEST = -500.0, 4000.0  # m. Japan lies within, and the colours of a picture do not
_TERRAIN_RGB = (990.0, 1380.0)  # m: Japan's heights in Mapbox's encoding, read as GSI's


def is_text_tile(file: SourceFile) -> bool:
    return bool(_TEXT_START.match(file.head))


def is_png_tile(file: SourceFile) -> bool:
    """A map's pictures have the same size and paths, so the colours decide."""
    if not file.head.startswith(_PNG_START) or "appearance" in file.place.parent.name.lower():
        return False
    try:
        colours = _colours(file)
    except InputError:
        return _placed(file) is not None  # to be refused as damaged
    z = _heights(colours)
    is_grey = (colours[..., :3] == colours[..., :1]).all()  # black and white would be 0 and -0.01 m
    return not is_grey and not ((z < _LOWEST) | (z > _HIGHEST)).any()


def read_png_tile(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    z = _heights(_colours(file))
    harvest = _harvest(file, z, bounds)
    may_be_other = np.isfinite(z).all() and z.min() > _TERRAIN_RGB[0] and z.max() < _TERRAIN_RGB[1]
    if may_be_other and harvest.grids and not _GSI_FOLDER.search(str(file.place)):
        harvest.tally.doubt("gsi.maybe_terrain_rgb", count=1)
    return harvest


def read_text_tile(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    try:
        lines = _content(file).decode("utf-8-sig").replace("e", "nan").split()
        z = np.array([line.split(",") for line in lines], np.float32)
    except ValueError:
        raise InputError(Message("gsi.tile_damaged")) from None
    if z.shape != (_SIDE, _SIDE):
        raise InputError(Message("gsi.tile_damaged"))
    return _harvest(file, np.where((z >= _LOWEST) & (z <= _HIGHEST), z, np.nan), bounds)


def _content(file: SourceFile) -> bytes:
    with file.open() as stream:
        return stream.read(_MOST_BYTES)


def _colours(file: SourceFile) -> np.ndarray:
    """(rows, columns, RGBA)."""
    try:
        with Image.open(io.BytesIO(_content(file)), formats=["PNG"]) as image:
            return np.asarray(image.convert("RGBA"), np.int32)
    except (OSError, SyntaxError, ValueError):
        raise InputError(Message("gsi.tile_damaged")) from None


def _heights(colours: np.ndarray) -> np.ndarray:
    red, green, blue, opacity = colours.transpose(2, 0, 1)
    steps = 65536 * red + 256 * green + blue
    z = _STEP * np.where(steps > _NO_DATA, steps - 2 * _NO_DATA, steps)
    return np.where((steps == _NO_DATA) | (opacity == 0), np.nan, z).astype(np.float32)


def _placed(file: SourceFile) -> Affine | None:
    """None unless the path is that of a tile in Japan: so also if it swaps x and y, or counts y from the south."""
    path = _PATH.search(str(file.place))
    if not path:
        return None
    zoom, x, y = map(int, path.groups())
    if max(x, y) >= 2**zoom:
        return None
    width = _EQUATOR / 2**zoom
    tile = Affine(width, 0, x * width - _EQUATOR / 2, 0, -width, _EQUATOR / 2 - y * width)
    return tile * Affine.scale(1 / _SIDE) if meet(grid_bounds(_empty(tile)), JAPAN) else None


def _empty(tile: Affine) -> HeightGrid:
    return HeightGrid(np.full((1, 1), np.nan, np.float32), tile, CRS.from_epsg(3857))


def _harvest(file: SourceFile, z: np.ndarray, bounds: Bounds | None) -> Harvest:
    harvest = Harvest(Origin.GSI)
    transform = _placed(file)
    if transform is None:
        harvest.tally.doubt("gsi.tile_without_place", features=[file.name])
        return harvest
    empty = _empty(transform * Affine.scale(_SIDE))
    grid = HeightGrid(z, transform, empty.crs, survey_rank(str(file.place)))
    harvest.grids.append(grid if meet(grid_bounds(grid), bounds) else empty)
    return harvest
