"""Terrain that comes in tiles, found as a whole."""

import glob
import re
import warnings
from pathlib import Path

from gismap._read.choosing.likeness import are_pieces, hints_at, is_no_ground
from gismap._read.choosing.patterns import data_in, matching
from gismap._read.files import without_gz
from gismap._read.formats import known_kind
from gismap._read.offline import GDAL_OPTIONS

_TILE_FOLDER = re.compile(r"tiles?|タイル", re.IGNORECASE)


def _is_raster(path: Path) -> bool:
    return known_kind(without_gz(path)) == "raster"


def find_tiles(folder: Path, paths: list[Path]) -> tuple[list[str], list[Path]] | None:
    """What to write as the terrain's `path`, and the files that it stands for. `paths` are the folder's data files."""
    for inner in sorted({parent for path in paths for parent in path.parents if folder in parent.parents}):
        if hints_at(inner.name, "terrain") or _TILE_FOLDER.fullmatch(inner.name):
            held = data_in(inner)
            tiles = [path for path in held if _is_raster(path) or path.suffix.lower() == ".zip"]
            others = [path for path in held if path not in tiles and path.suffix.lower() != ".txt"]
            if tiles and not others and _may_be_ground(tiles, folder):
                return [inner.relative_to(folder).as_posix()], tiles
    groups: dict[tuple[Path, str, bool], list[Path]] = {}
    for path in paths:
        is_named = hints_at(path.stem, "terrain")
        if _is_raster(path) or (is_named and path.suffix.lower() == ".zip"):
            groups.setdefault((path.parent, path.suffix.lower(), is_named), []).append(path)
    for (*_, is_named), tiles in sorted(groups.items(), key=lambda group: not group[0][2]):
        stems = [without_gz(tile).stem for tile in tiles]
        resolutions = {tuple(re.findall(r"[0-9]+c?m(?![a-z])", stem.lower())) for stem in stems}  # dem1m and dem5m
        has_rival = not is_named and any(hints_at(path.stem, "terrain") for path in paths)
        is_one_whole = len(tiles) > 1 and are_pieces(stems) and len(resolutions) == 1
        if is_one_whole and not has_rival and _may_be_ground(tiles, folder):
            return _written(tiles, folder), tiles
    return None


def _written(tiles: list[Path], folder: Path) -> list[str]:
    """A pattern, if one matches these and no others."""
    names = [tile.relative_to(folder).as_posix() for tile in tiles]
    start = re.sub(r"[^/]*$", "", names[0])
    shared = re.match(r"[^\W\d]*", tiles[0].name)
    for prefix in ("", shared[0] if shared else ""):
        pattern = f"{start}{glob.escape(prefix)}*{tiles[0].suffix}"
        if matching(folder, Path(pattern)) == sorted(tile.absolute() for tile in tiles):
            return [pattern]
    return names


def _may_be_ground(tiles: list[Path], folder: Path) -> bool:
    """Aerial photographs and surface models come in tiles too."""
    import rasterio

    if any(is_no_ground(tile.relative_to(folder).as_posix()) for tile in tiles):
        return False
    if tiles[0].suffix.lower() not in (".tif", ".tiff"):
        return True
    try:
        with rasterio.Env(**GDAL_OPTIONS), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(tiles[0], driver="GTiff") as raster:
                return raster.count == 1 and raster.dtypes[0] != "uint8"
    except rasterio.errors.RasterioError:
        return False
