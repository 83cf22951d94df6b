"""Reading the results of a run back from their folder."""

import json
import re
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
from gismap._publish.files import FORMAT
from gismap._publish.tables import as_text


@dataclass(frozen=True)
class ResultFolder:
    path: Path
    name: str
    crs: CRS
    grid: Grid | None
    height: float
    periods: dict[str, list[float]]
    levels: list[str]  # the models' maps
    maps: dict[str, MapSpec]  # those of them that have a file and one band
    tables: list[str]
    limits: str
    criteria: dict[str, str]  # the level that each is judged by

    def read(self, name: str, window: Window) -> np.ndarray:
        assert self.grid is not None
        path = (self.path / f"{name}.tif").absolute()
        try:
            with rasterio.open(path, driver="GTiff") as raster:
                if raster.shape == (self.grid.rows, self.grid.columns) and raster.transform.almost_equals(
                    self.grid.transform
                ):
                    return raster.read(1, window=FileWindow(window.column, window.row, window.columns, window.rows))
        except RasterioError:
            pass
        raise self._damaged(path)

    def table(self, name: str, text: list[str], numbers: list[str]) -> pd.DataFrame:
        path = self.path / f"{name}.csv"
        try:
            table = pd.read_csv(path, usecols=text + numbers, dtype=str, keep_default_na=False, encoding="utf-8-sig")
            table[numbers] = table[numbers].replace("", "nan").astype(float)
        except (OSError, ValueError):
            raise self._damaged(path) from None
        for column in text:
            table[column] = [cell[1:] if as_text(cell[1:]) == cell else cell for cell in table[column]]
        return table

    def _damaged(self, path: Path) -> InputError:
        return InputError(f"{path} is missing, or is no longer as gismap wrote it. Run that study again")


def open_results(path: Path) -> ResultFolder:
    folder = path.parent if path.name == "run.json" else path
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
        if record["format"] <= FORMAT:
            return _described(folder, record)
    except OSError:
        hint = f" Did you mean {folder / 'out'}?" * (folder / "out" / "run.json").is_file()
        raise InputError(f"{folder} holds no run.json, so it is not a result folder of `gismap run`.{hint}") from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, CRSError):
        raise InputError(f"{folder / 'run.json'} is not as gismap wrote it. Run that study again") from None
    raise InputError(f"{folder} was written by a newer gismap ({record.get('version')}). Update this one")


def _described(folder: Path, record: dict[str, Any]) -> ResultFolder:
    crs, grid, assessment = CRS(record["crs"]["definition"]), record["grid"], record.get("assessment", {})
    if grid:
        corner = float(grid["bounds"][0]), float(grid["bounds"][3])
        grid = Grid(crs, float(grid["cell_size"]), int(grid["rows"]), int(grid["columns"]), corner)
    # The names become file names, and a record may come from anywhere.
    levels = [name for names in record["models"].values() for name in names if re.fullmatch(r"\w+", name)]
    maps = {
        name: MapSpec(name, str(entry["title"]), str(entry["unit"]), str(entry["method"]), str(entry["style"]))
        for name, entry in record["maps"].items()
        if name in levels and not entry["bands"]
    }
    return ResultFolder(
        folder,
        str(record["name"]),
        crs,
        grid,
        float(record["settings"]["grid"]["height"]),
        dict(record["settings"]["periods"]),
        levels,
        maps,
        list(record["tables"]),
        str(assessment["limits"]["title"]) if assessment else "",
        {name: str(entry["level"]) for name, entry in assessment.get("criteria", {}).items()},
    )
