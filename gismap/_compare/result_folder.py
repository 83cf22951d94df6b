"""Reading the results of a run back from their folder."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import RasterioError
from rasterio.windows import Window as FileWindow

from gismap._errors import InputError
from gismap._maps.grid import Grid, Window
from gismap._maps.model import MapSpec
from gismap._message import Message, Text
from gismap._result_format import FORMAT, RUN_RECORD, unguarded_cell


@dataclass(frozen=True)
class ResultFolder:
    """What a comparison needs to know of a run. Maps and tables are read as they are asked for."""

    path: Path
    name: str
    crs: CRS
    grid: Grid | None
    height: float  # of the maps, above the ground
    periods: dict[str, list[float]]  # the clock hours at which each starts and ends
    levels: list[str]  # the models' maps
    maps: dict[str, MapSpec]  # those of them that have a file and one band
    tables: list[str]
    limits: Text  # the title of the limit set; "" without an assessment
    criteria: dict[str, str]  # the level that each is judged by
    default_bounds: bool  # the study gave none, so they follow its sources' power
    screening: bool = False  # a notable share of its noise rests on guessed traffic
    credits: tuple[str, ...] = ()  # of its layers

    def read(self, name: str, part: Grid, window: Window) -> np.ndarray:
        """A window of `part`, which is all or some of the folder's grid."""
        assert self.grid is not None
        window = self.grid.window_of(part, window)
        path = (self.path / f"{name}.tif").absolute()
        try:
            with rasterio.open(path, driver="GTiff") as raster:
                same_shape = raster.shape == (self.grid.rows, self.grid.columns)
                if same_shape and raster.transform.almost_equals(self.grid.transform):
                    return raster.read(1, window=FileWindow(window.column, window.row, window.columns, window.rows))
        except RasterioError:
            pass
        raise self._damaged(path)

    def table(self, name: str, text: list[str], numbers: list[str], newer: Sequence[str] = ()) -> pd.DataFrame:
        """Those columns of a CSV file. The `newer` ones are numbers too, and 0 in a file that lacks them."""
        path = self.path / f"{name}.csv"
        wanted = [*text, *numbers, *newer]
        try:
            table = pd.read_csv(
                path, usecols=wanted.__contains__, dtype=str, keep_default_na=False, encoding="utf-8-sig"
            )
            table = table.assign(**{column: "0" for column in newer if column not in table})[wanted]
            table[[*numbers, *newer]] = table[[*numbers, *newer]].replace("", "nan").astype(float)
        except (OSError, ValueError, KeyError):
            raise self._damaged(path) from None
        for column in text:
            table[column] = [unguarded_cell(cell) for cell in table[column]]
        return table

    def _damaged(self, path: Path) -> InputError:
        return InputError(Message("compare.damaged_file", path=path))


def open_results(path: Path) -> ResultFolder:
    """A saved folder of any format up to ours, given by itself or by its record."""
    folder = path.parent if path.name == RUN_RECORD else path
    try:
        record = json.loads((folder / RUN_RECORD).read_text(encoding="utf-8-sig"))
        if record["format"] <= FORMAT:
            return _described(folder, record)
    except OSError:
        usual = folder / "out"
        hint = Message("compare.did_you_mean", folder=usual) if (usual / RUN_RECORD).is_file() else None
        raise InputError(Message("compare.no_record", folder=folder, hint=hint)) from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, CRSError):
        raise InputError(Message("compare.damaged_record", path=folder / RUN_RECORD)) from None
    raise InputError(Message("compare.newer_format", folder=folder, version=str(record.get("version"))))


def _described(folder: Path, record: dict[str, Any]) -> ResultFolder:
    """A record may come from anywhere, so each value is forced to its type, or raises."""
    crs = CRS(record["crs"]["definition"])
    assessment = record.get("assessment", {})
    # The names become file names, and must not lead out of the folder.
    levels = [name for names in record["models"].values() for name in names if re.fullmatch(r"\w+", name)]
    maps = {
        name: MapSpec(name, str(entry["title"]), str(entry["unit"]), str(entry["method"]), str(entry["style"]))
        for name, entry in record["maps"].items()
        if name in levels and not entry["bands"]
    }
    return ResultFolder(
        path=folder,
        name=str(record["name"]),
        crs=crs,
        grid=_grid(record["grid"], crs) if record["grid"] else None,
        height=float(record["settings"]["grid"]["height"]),
        periods=dict(record["settings"]["periods"]),
        levels=levels,
        maps=maps,
        tables=list(record["tables"]),
        limits=str(assessment["limits"]["title"]) if assessment else "",
        criteria={name: str(entry["level"]) for name, entry in assessment.get("criteria", {}).items()},
        default_bounds=record["settings"]["grid"].get("bounds") is None,
        screening=bool(record.get("guessed_traffic", {}).get("screening")),
        credits=tuple(str(file["credit"]) for file in record.get("inputs", {}).values() if "credit" in file),
    )


def _grid(entry: dict[str, Any], crs: CRS) -> Grid:
    west, _, _, north = map(float, entry["bounds"])
    return Grid(crs, float(entry["cell_size"]), int(entry["rows"]), int(entry["columns"]), (west, north))
