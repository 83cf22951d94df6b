"""Heights as rows of x, y and z, as survey offices deliver them."""

import io
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from gismap._encodings import decode_file, marked_encoding
from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.cells.names import split_unit
from gismap._read.cells.numbers import is_blank, unit_factor
from gismap._read.files import sidecar
from gismap._read.formats.raster import FROM_TABLE, scratch_copy
from gismap._read.placing.crs import WGS84, stated_crs
from gismap._read.raw import DataFile, RawLayer, RawRaster
from gismap._read.reporting import excerpt

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]+|\.)?|\.[0-9]+)(e[+-]?[0-9]+)?|nan", re.IGNORECASE)
_LONGITUDES = ("lon", "long", "lng", "longitude", "経度")
_HEADINGS = (
    ("x", "e", "east", "easting", "rechtswert", "rw", "ost", "x座標", *_LONGITUDES),
    ("y", "n", "north", "northing", "hochwert", "hw", "nord", "y座標", "lat", "latitude", "緯度"),
    ("z", "h", "elev", "elevation", "height", "alt", "altitude", "höhe", "hoehe", "z座標", "標高", "標高値", "高さ"),
)
_HEAD = 1 << 16  # bytes in which the first rows are looked for
_ROWS_TRIED = 20
_MOST_COLUMNS = 7  # x, y, z, a number and a colour; more is a matrix of heights

# These are our own choice.
_OFF_GRID = 0.05  # cells; degrees with six decimals are rounded by less
_NEIGHBOURS = 0.5  # the share of a grid's points that have the next one beside them, each way
_MOST_CELLS = 100_000_000  # of a grid with its holes


class _Layout(NamedTuple):
    skipped: int  # lines before the first row
    heading: str  # the last of them
    separator: str | None  # None for spaces and tabs
    first_row: list[str]


def is_bare_xyz(path: Path) -> bool:
    """Whether a file begins with rows of about three numbers, and has no header."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD)
    lines = head.decode(marked_encoding(head) or "latin-1", "replace").splitlines()
    rows = list(islice((line for line in lines if line.strip() and not line.startswith("#")), _ROWS_TRIED))
    layout = _layout(rows)
    return layout is not None and not layout.skipped and len(layout.first_row) <= _MOST_COLUMNS


def read_xyz(file: DataFile) -> RawLayer | RawRaster:
    """A raster if the points lie on an even grid."""
    limits.refuse_beyond(file.path.stat().st_size, limits.FILE_BYTES, limits.Counted.BYTES)
    data = file.path.read_bytes()
    if not data.isascii() or marked_encoding(data[:_HEAD]):
        data = decode_file(data, file.encoding, file.notes).encode()
    data = data.replace(b'","', b'";"')  # between quotes, a comma may be the decimal mark
    layout = _layout([line.decode(errors="replace") for line in data[:_HEAD].splitlines()])
    if layout is None:
        raise InputError(Message("dem.xyz_without_rows"))
    table = _table(data, layout)
    del data
    headings = [split_unit(name) for name in _headings(layout)]
    picked = _named_columns([heading.name for heading in headings]) or _unnamed_columns(table, file)
    x, y, z, lines = _numbers(table[picked], layout)
    named = len(headings) > max(picked)
    unit = headings[picked[2]].unit if named else ""
    crs = _crs_beside(file)
    if named and headings[picked[0]].name in _LONGITUDES and not (crs and crs.is_geographic):
        crs = WGS84
    if grid := _as_raster(x, y, z, crs, unit, file):
        return grid
    limits.refuse_beyond(len(z), limits.FEATURES, limits.Counted.FEATURES)
    names = ["x", "y", f"z ({unit})" if unit and unit_factor(unit, "m") != 1 else "z"]
    return RawLayer(names, [x, y, z], lines, crs=crs, from_table=True)


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip(' "\t') for cell in line.strip().rstrip(separator).split(separator)]


def _layout(lines: list[str]) -> _Layout | None:
    """From the first line with three numbers in a row. The comma comes last, since it may be the decimal mark."""
    heading = ""
    for skipped, line in enumerate(lines):
        for separator in () if line.startswith("#") else (";", "|", None, ","):
            cells = _cells(line, separator)
            kinds = "".join("n" if _NUMBER.fullmatch(cell) else "t" for cell in cells)
            # A title such as "Sheet 12 2020 05" is not followed by its like.
            alike = all(len(_cells(after, separator)) > 3 for after in lines[skipped + 1 : skipped + 2])
            if kinds.startswith("nnn") or (kinds.startswith("tnnn") and alike):
                return _Layout(skipped, heading, separator, cells)
        heading = line.strip() or heading
    return None


def _headings(layout: _Layout) -> list[str]:
    """A unit stays with its name, as in "Z (ft)". None at all for a title, which has another number of words."""
    line = re.sub(r" +(?=[(\[])", "", layout.heading.lstrip("#/ "))
    names = _cells(line, next((mark for mark in ";|,\t" if mark in line), None))
    return names if len(names) == len(layout.first_row) else []


def _table(data: bytes, layout: _Layout) -> pd.DataFrame:
    if layout.separator != ",":
        data = data.replace(b",", b".")
    columns = list(range(min(len(layout.first_row), _MOST_COLUMNS)))
    try:
        return pd.read_csv(
            io.BytesIO(data.rstrip(b"\x1a\0")),
            sep=layout.separator or r"\s+",
            names=columns,
            usecols=columns,
            index_col=False,
            skiprows=layout.skipped,
            skipinitialspace=True,
            skip_blank_lines=False,  # so that a row's number tells its line
            low_memory=False,
        )
    except ValueError as error:
        raise InputError(Message("dem.xyz_unreadable", reason=excerpt(error))) from None


def _named_columns(names: list[str]) -> list[int] | None:
    """Those of x, y and z. Of two that fit, the later: a leading "N" may be the point's number."""
    found = [[k for k, name in enumerate(names[:_MOST_COLUMNS]) if name in known] for known in _HEADINGS]
    return [columns[-1] for columns in found] if all(found) else None


def _unnamed_columns(table: pd.DataFrame, file: DataFile) -> list[int]:
    """The first three, or the three after a point's name or number."""
    if table.shape[1] == 3:
        return [0, 1, 2]
    first, second, fourth = (pd.to_numeric(table[k].dropna(), errors="coerce") for k in (0, 1, 3))
    counts = (first % 1 == 0).all() and (first.is_unique or (second % 1 != 0).any())
    start = int(first.head(1).isna().any() or (counts and fourth.head(1).notna().any()))
    file.notes.default("dem.xyz_columns", first=start + 1, last=start + 3)
    return [start, start + 1, start + 2]


def _numbers(table: pd.DataFrame, layout: _Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """x, y, z and the line of each. A row without any number is a remark, and one with a blank z is a hole."""
    x, y, z = (pd.to_numeric(table[k], errors="coerce").to_numpy(float) for k in table)
    is_row = ~(np.isnan(x) & np.isnan(y) & np.isnan(z))
    faulty = is_row & ~((np.abs(x) < limits.COORDINATE) & (np.abs(y) < limits.COORDINATE))
    unread = np.flatnonzero(is_row & np.isnan(z) & table.iloc[:, 2].notna().to_numpy())
    faulty[unread] |= ~table.iloc[unread, 2].astype(str).map(lambda text: is_blank(text.strip("*"))).to_numpy(bool)
    is_remark = table.iloc[faulty, 0].astype(str).str.startswith("#").to_numpy(bool)
    is_row[np.flatnonzero(faulty)[is_remark]] = False
    lines = layout.skipped + 1 + np.arange(len(x))
    if (faulty & is_row).any():
        raise InputError(Message("dem.xyz_line", line=lines[faulty & is_row][0]))
    if not is_row.any():
        raise InputError(Message("dem.xyz_without_rows"))
    return x[is_row], y[is_row], z[is_row], lines[is_row]


def _crs_beside(file: DataFile) -> CRS | None:
    projection = sidecar(file.path, ".prj")
    return stated_crs(decode_file(projection.read_bytes(), None, file.notes)) if projection else None


class _Axis(NamedTuple):
    cells: np.ndarray  # of each point, from the lowest
    lowest: float
    step: float  # 0 if all points lie on one line


def _even_axis(values: np.ndarray) -> _Axis | None:
    lines = np.sort(pd.unique(values))
    gaps = np.diff(lines)
    if not len(gaps):
        return _Axis(np.zeros(len(values), int), lines[0], 0.0)
    if np.ptp(lines) > gaps.min() * _MOST_CELLS:
        return None
    usual = gaps[gaps < 1.5 * gaps.min()].mean()  # of those that skip no line
    step = np.ptp(lines) / np.rint(gaps / usual).sum()
    cells = (lines - lines[0]) / step
    if np.abs(cells - np.rint(cells)).max() > _OFF_GRID:
        return None
    return _Axis(np.rint((values - lines[0]) / step).astype(int), lines[0], step)


def _as_raster(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, crs: CRS | None, unit: str, file: DataFile
) -> RawRaster | None:
    import rasterio

    east, north = _even_axis(x), _even_axis(y)
    if east is None or north is None or not (east.step or north.step):
        return None
    height, width = int(north.cells.max()) + 1, int(east.cells.max()) + 1
    if height * width > _MOST_CELLS:
        return None
    at = height - 1 - north.cells, east.cells
    given = np.zeros((height, width), bool)
    given[at] = True
    for cells in (given, given.T):
        if len(cells) > 1 and (cells[1:] & cells[:-1]).sum() < _NEIGHBOURS * given.sum():
            return None
    grid = np.full((height, width), np.nan, np.float32)
    with np.errstate(over="ignore"):
        grid[at] = z = z.astype(np.float32)
    if not np.array_equal(grid[at], z, equal_nan=True):  # two heights at one place, of which the scene tells
        return None
    dx, dy = east.step or north.step, north.step or east.step
    transform = rasterio.Affine(dx, 0, east.lowest - dx / 2, 0, -dy, north.lowest + (height - 0.5) * dy)
    copy = scratch_copy(file)
    profile = {"width": width, "height": height, "count": 1, "dtype": "float32", "crs": crs and crs.to_wkt()}
    with rasterio.open(copy, "w", "GTiff", transform=transform, **profile) as raster:
        raster.write(grid, 1)
        raster.update_tags(**{FROM_TABLE: "yes"}, **({"Z_UNIT": unit} if unit else {}))
    if projection := sidecar(file.path, ".prj"):  # for its Zunits
        copy.with_suffix(".prj").write_bytes(projection.read_bytes())
    return RawRaster(copy)
