"""The hourly table (zkntrfNN.csv) and the section table (kasyoNN.csv)."""

import numpy as np
import pandas as pd

from gismap._errors import InputError
from gismap._import.census.areas import extent_of
from gismap._import.census.cells import Cells, first_line
from gismap._import.census.keys import ROAD_CLASSES, is_basic, prefecture_of, section_key, unit_key
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes

HOURLY, BASIC = "hourly", "basic"  # their names in a harvest
HOURS = list(range(24))  # the hourly table's columns of counts
VEHICLES = ("light", "heavy")  # 車種区分 1 and 2

_IN_JAPANESE = {"light": "小型車", "heavy": "大型車"}
_AREA, _NUMBER = "都道府県指定市コード", "調査単位区間番号"
_BASIC_NUMBER, _ROAD_TYPE, _ROUTE = "交通調査基本区間番号", "道路種別", "(路線/)?路線番号"
_DIRECTION, _VEHICLE = "上り・下りの別", "車種区分"
_DAY_TOTAL = r"24時間自動車類交通量(\(台\))?"
_NOT_OBSERVED = 2  # 観測・非観測の別


def is_hourly_table(file: SourceFile) -> bool:
    line = first_line(file)
    return all(word in line for word in (_AREA, _NUMBER, "時台"))


def is_section_table(file: SourceFile) -> bool:
    line = first_line(file)
    return all(word in line for word in (_BASIC_NUMBER, _ROAD_TYPE, "自動車類交通量", ","))


def read_hourly_table(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    """A row for each unit, direction and class of vehicle."""
    cells = Cells(file)
    rows = pd.DataFrame({
        "area": _filled(cells, _AREA, _AREA),
        "number": _filled(cells, f"(交通量)?{_NUMBER}", _NUMBER),
        "road_type": _among(cells, _ROAD_TYPE, list(ROAD_CLASSES)),
        "route": _filled(cells, _ROUTE, "路線番号"),
        "direction": _among(cells, _DIRECTION, [1, 2]),
        "vehicle": _among(cells, _VEHICLE, [1, 2]).map(dict(enumerate(VEHICLES, 1))),
        "estimated": _is_estimate(cells, ""),
        "year": cells.year,
    })  # fmt: skip
    rows["unit"] = list(map(unit_key, rows["area"], rows["number"]))
    cells.refuse(rows["unit"].map(section_key) == "", _AREA)
    for hour in HOURS:
        heading = rf"(.*[^0-9])?0?{hour}時台.*"
        cells.require(heading, f"{hour}時台")
        rows[hour] = cells.numbers(heading)
    _refuse_cut_rows(cells, rows)
    return Harvest(Origin.CENSUS, tables={HOURLY: rows}, extent=extent_of(prefecture_of(rows["unit"].iat[0])))


def _refuse_cut_rows(cells: Cells, rows: pd.DataFrame) -> None:
    lacks_class = rows.groupby(["unit", "direction"])["vehicle"].transform("nunique") < len(VEHICLES)
    if lacks_class.any():
        raise InputError(Message("census.cut_short", line=cells.lines[lacks_class][0]))
    whole_day = rows[HOURS].iloc[-1].sum(skipna=False)
    lost_digits = cells.has(_DAY_TOTAL) and whole_day > 0 and cells.numbers(_DAY_TOTAL).iat[-1] != whole_day
    if cells.ends_in_row and lost_digits:
        raise InputError(Message("census.cut_short", line=cells.lines[-1]))


def read_section_table(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    """A row for each basic section. Its totals are of both directions."""
    cells = Cells(file)
    cells.require(_BASIC_NUMBER, _BASIC_NUMBER)
    keys = cells.texts(_BASIC_NUMBER).map(section_key)
    cells.refuse(~keys.map(is_basic), _BASIC_NUMBER)
    of_traffic = "交通量(調査単位区間番号)?/"
    cells.require(of_traffic + _AREA, f"交通量/{_AREA}")
    cells.require(of_traffic + _NUMBER, f"交通量/{_NUMBER}")
    area, number = cells.codes(of_traffic + _AREA), cells.codes(of_traffic + _NUMBER)
    units = pd.Series(map(unit_key, area.fillna(0), number.fillna(0))).map(section_key)
    rows = pd.DataFrame({
        "basic": keys,
        "unit": units.where(number > 0, ""),
        "area": area,
        "road_type": _among(cells, _ROAD_TYPE, list(ROAD_CLASSES)),
        "route": _filled(cells, _ROUTE, "路線番号"),
        "name": cells.texts("(路線/)?路線名"),
        "cars_only": cells.codes("自動車専用道路の別") == 1,
        "one_direction": cells.codes("一方通行フラグ") > 0,
        "estimated": _is_estimate(cells, "") | _is_estimate(cells, "上り/") | _is_estimate(cells, "下り/"),
        "lanes": cells.codes("車線数").replace(0, np.nan),
        "speed": _running_speed(cells),
        "year": cells.year,
    })  # fmt: skip
    for vehicle, word in _IN_JAPANESE.items():
        twelve, whole = (rf"{hours}時間自動車類交通量\(上下合計\)/{word}.*" for hours in ("昼間12", "24"))
        cells.require(twelve, f"昼間12時間自動車類交通量(上下合計)/{word}")
        rows[f"{vehicle}_12"], rows[f"{vehicle}_24"] = cells.numbers(twelve), cells.numbers(whole)
    notes.doubt("census.section_table_untried")
    return Harvest(Origin.CENSUS, tables={BASIC: rows}, extent=extent_of(prefecture_of(keys.iat[0])))


def _running_speed(cells: Cells) -> pd.Series:
    """The limit, or the travel speed where that is higher. A travel speed includes the waits at signals."""
    ways = [cells.numbers(f"昼間12時間平均旅行速度.*/{way}.*") for way in ("上り", "下り")]
    travel = pd.concat(ways, axis=1).replace(0, np.nan).mean(axis=1)
    return np.fmax(cells.numbers("指定最高速度.*").replace(0, np.nan), travel.round())


def _is_estimate(cells: Cells, direction: str) -> pd.Series:
    """A unit that the census did not observe may have the count of another survey."""
    observed = cells.codes(f"{direction}[^/]*観測・非観測の別") != _NOT_OBSERVED
    return ~observed & (cells.codes(f"{direction}個別調査[^/]*活用の別") != 1)


def _filled(cells: Cells, heading: str, shown: str) -> pd.Series:
    cells.require(heading, shown)
    codes = cells.codes(heading)
    cells.refuse(codes.isna(), heading)
    return codes.astype(int)


def _among(cells: Cells, heading: str, allowed: list[int]) -> pd.Series:
    codes = _filled(cells, heading, heading)
    cells.refuse(~codes.isin(allowed), heading)
    return codes
