"""The maps of each model, and the levels at the receivers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from gismap._catalogue import phrase, words
from gismap._maps.flags import meaning
from gismap._maps.model import Flag, MapSpec
from gismap._message import Message
from gismap._publish.record import RunRecord
from gismap._publish.report.atlas import Atlas, Backdrop
from gismap._publish.report.blocks import Block, Cell, Column, Heading, Pictures, Table, Text, level, sentences, signed
from gismap._publish.titles import model_title

_MAIN = re.compile(r"noise_laeq_\w+|noise_lden|vibration_l10_\w+|(bridge|lowfreq)_spl")
# What a reader can take in. The project and receivers.csv have everything.
_MOST_MAPS = 12  # of a model
_MOST_RECEIVERS = 60
_MOST_COLUMNS = 8  # of numbers, across a printed page
_MARGINS = {  # by the middle of the column's name
    "rattling": Message("report.rattling_margin"),
    "discomfort": Message("report.discomfort_margin"),
    "g": Message("report.g_weighted_margin"),
}


class _Explained(NamedTuple):
    """A column of the receivers' table, with what has to be said under a table that has it."""

    column: Column
    remark: Message | None = None


def is_main(name: str) -> bool:
    """Whether a map is one that a reader looks for first. The others are percentiles, bands and parts of a level."""
    return bool(_MAIN.fullmatch(name))


def level_maps(folder: Path, record: RunRecord, atlas: Atlas, backdrop: Backdrop) -> Iterator[Block]:
    if not record.maps:
        return
    for model, names in record.models.items():
        drawn = _single_levels(record, model)[:_MOST_MAPS]
        maps = {name: atlas.raster(folder, record, name, backdrop, _conditions(record, model, name)) for name in drawn}
        yield Heading(words(model_title(model)))
        yield Pictures([picture for name, picture in maps.items() if is_main(name)])
        yield Pictures([picture for name, picture in maps.items() if not is_main(name)], small=True)
        if others := [record.maps[name].file for name in names if name not in drawn]:
            yield Text(phrase("report.maps_not_drawn", files=others))


def flag_maps(folder: Path, record: RunRecord, atlas: Atlas, backdrop: Backdrop) -> Iterator[Block]:
    """Of the models that have a flag which the other maps do not show by themselves."""
    maps = []
    for model, counts in record.flags.items():
        if f"{model}_flags" in record.maps and set(counts) - {Flag.INSIDE_BUILDING}:
            caption = phrase("report.flags_of", model=model_title(model))
            maps.append(atlas.raster(folder, record, f"{model}_flags", backdrop, caption=caption))
    if maps:
        yield Heading(phrase("report.flag_maps"))
        yield Pictures(maps, small=True)


def receiver_tables(record: RunRecord, receivers: GeoDataFrame | None) -> Iterator[Block]:
    if receivers is not None:
        for model in record.models:
            yield from _model_tables(record, model, receivers)


def _model_tables(record: RunRecord, model: str, receivers: GeoDataFrame) -> Iterator[Table]:
    """One table, or several if the columns do not fit the page. Each repeats the receivers and their flags."""
    levels = _single_levels(record, model)
    shown = receivers
    shortened = None
    if len(receivers) > _MOST_RECEIVERS:
        shown = receivers.sort_values(levels[0], ascending=False, kind="stable").head(_MOST_RECEIVERS)
        shortened = Message("report.only_loudest_receivers", shown=len(shown), total=len(receivers))
    places = [
        _Explained(Column(phrase("report.receiver"), list(shown["id"].astype(str)))),
        _Explained(Column(phrase("report.height"), [level(height) for height in shown["height"]])),
    ]
    main = [column for name in levels if is_main(name) for column in _level_columns(record.specs[name], shown)]
    others = [column for name in levels if not is_main(name) for column in _level_columns(record.specs[name], shown)]
    flags = list(_flag_column(model, shown))
    for index, part in enumerate(_side_by_side(main, [*others, *_margin_columns(model, shown)])):
        columns, remarks = zip(*places, *part, *flags, strict=True)
        title = model_title(model)
        caption = phrase("report.at_receivers_continued" if index else "report.at_receivers", model=title)
        yield Table.of_columns(caption, columns, note=sentences(*dict.fromkeys(remarks), shortened))


def _side_by_side(main: list[_Explained], others: list[_Explained]) -> list[list[_Explained]]:
    """The columns of each table. If one table cannot hold all, the main levels get their own."""
    groups = [main + others] if len(main + others) <= _MOST_COLUMNS else [main, others]
    return [group[start : start + _MOST_COLUMNS] for group in groups for start in range(0, len(group), _MOST_COLUMNS)]


def _level_columns(spec: MapSpec, receivers: GeoDataFrame) -> Iterator[_Explained]:
    """The level, and its limit if it has one."""
    title = phrase("report.level_in_unit", level=spec.title, unit=spec.unit)
    values = receivers[spec.name].to_numpy(float)
    if f"limit_{spec.name}" not in receivers:
        yield _Explained(Column(title, [level(value) for value in values]))
        return
    limits = receivers[f"limit_{spec.name}"]
    is_over = receivers[f"excess_{spec.name}"] > 0
    yield _Explained(Column(title, list(map(_judged_level, values, limits, is_over))))
    shown_limits = [level(limit).removesuffix(".0") for limit in limits]
    if spec.name.startswith("noise"):
        is_open = (receivers["noise_flags"] & int(Flag.CUT_OFF) != 0) & limits.notna() & ~is_over
        for row in np.flatnonzero(is_open):
            shown_limits[row] = phrase("report.limit_not_assessed", limit=shown_limits[row])
    yield _Explained(Column(phrase("report.limit"), shown_limits), Message("report.bold_is_over"))


def _judged_level(value: float, limit: float, is_over: bool) -> Cell:
    """A level that is over its limit must not read as equal to it."""
    return Cell(f"{value:.2f}" if is_over and round(value, 1) <= limit else level(value), is_over)


def _margin_columns(model: str, receivers: GeoDataFrame) -> Iterator[_Explained]:
    for key, title in _MARGINS.items():
        if f"{model}_{key}_margin" in receivers:
            cells = [signed(margin) for margin in receivers[f"{model}_{key}_margin"]]
            yield _Explained(Column(words(title), cells), Message("report.about_margins"))


def _flag_column(model: str, receivers: GeoDataFrame) -> Iterator[_Explained]:
    """None if no receiver has a flag."""
    sums = receivers[f"{model}_flags"].to_numpy(int)
    if present := Flag(int(np.bitwise_or.reduce(sums))):
        key = [Message("report.flag_meaning", flag=flag.value, meaning=meaning(flag)) for flag in present]
        column = Column(phrase("report.flags"), [str(value or "") for value in sums])
        yield _Explained(column, Message("report.about_flags", flags=key))


def _single_levels(record: RunRecord, model: str) -> list[str]:
    """Without bands of frequency, the main ones first."""
    names = record.models[model]
    single = [name for name in names if not record.specs[name].bands and not name.startswith("noise_leq_")]
    return sorted(single, key=lambda name: not is_main(name))


def _conditions(record: RunRecord, model: str, name: str) -> str:
    """What a map holds for: its hours, its height and its method."""
    parts = []
    period = name.split("_", 2)[-1]  # of a name such as noise_laeq_day
    if model in ("noise", "vibration") and period in record.settings.periods:
        start, end = record.settings.periods[period]
        parts.append(Message("report.map_hours", start=start, end=end))
    if model != "vibration":  # which is of the ground itself
        parts.append(Message("report.map_height", height=record.settings.grid.height))
    return sentences(*parts, Message("report.map_method", method=record.maps[name].method))
