"""The maps of each model, and the levels at the receivers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from gismap._catalogue import words
from gismap._maps.flags import meaning
from gismap._maps.model import Flag
from gismap._publish.records import MODEL_TITLES, Record
from gismap._publish.report.atlas import Atlas, Backdrop
from gismap._publish.report.blocks import (
    Block,
    Cell,
    Heading,
    Pictures,
    Table,
    Text,
    level,
    sentences,
    shortened,
    signed,
)

_MAIN = re.compile(r"noise_laeq_\w+|noise_lden|vibration_l10_\w+|(bridge|lowfreq)_spl")
_MOST_MAPS = 12  # of a model
_MOST_RECEIVERS, _MOST_COLUMNS = 60, 8
_MARGINS = {"rattling": "rattling", "discomfort": "discomfort", "g": "G-weighted"}
_ABOUT_MARGINS = "A margin is level minus the Japanese reference value for complaints, which is not a limit."


def is_main(name: str) -> bool:
    return bool(_MAIN.fullmatch(name))


def level_maps(folder: Path, record: Record, atlas: Atlas, backdrop: Backdrop) -> Iterator[Block]:
    if not record["maps"]:
        return
    note = f"{record['settings']['grid']['height']:g} m above the ground."
    for model, names in record["models"].items():
        drawn = _single_levels(record, names)[:_MOST_MAPS]
        yield Heading(MODEL_TITLES.get(model, model))
        for main in (True, False):
            maps = [
                atlas.raster(
                    folder, record, name, backdrop, _conditions(record, name, "" if model == "vibration" else note)
                )
                for name in drawn
                if is_main(name) == main
            ]
            yield Pictures(maps, small=not main)
        if others := [record["maps"][name]["file"] for name in names if name not in drawn]:
            yield Text(f"Not drawn here, but in the QGIS project: {', '.join(others)}.")


def flag_maps(folder: Path, record: Record, atlas: Atlas, backdrop: Backdrop) -> Iterator[Block]:
    names = {f"{model}_flags": model for model, counts in record["flags"].items() if set(counts) - {"inside_building"}}
    maps = [
        atlas.raster(folder, record, name, backdrop, caption=f"{MODEL_TITLES.get(model, model)}: flags")
        for name, model in names.items()
        if name in record["maps"]
    ]
    if maps:
        yield Heading("Where a map is empty or doubtful")
        yield Pictures(maps, small=True)


def receiver_tables(record: Record, receivers: GeoDataFrame | None) -> Iterator[Block]:
    if receivers is None:
        return
    for model, names in record["models"].items():
        levels = _single_levels(record, names)
        shown = receivers
        if len(receivers) > _MOST_RECEIVERS:
            shown = receivers.sort_values(levels[0], ascending=False, kind="stable").head(_MOST_RECEIVERS)
        main = [column for name in levels if is_main(name) for column in _columns(record, shown, name)]
        others = [column for name in levels if not is_main(name) for column in _columns(record, shown, name)]
        others += [
            (f"Margin: {title}, dB", [signed(value) for value in shown[f"{model}_{key}_margin"]])
            for key, title in _MARGINS.items()
            if f"{model}_{key}_margin" in shown
        ]
        flags = shown[f"{model}_flags"].to_numpy(int)
        used = [f"{flag.value} = {words(meaning(flag))}" for flag in Flag(int(np.bitwise_or.reduce(flags)))]
        parts = [main + others] if len(main + others) <= _MOST_COLUMNS else [main, others]
        chunks = [part[at : at + _MOST_COLUMNS] for part in parts for at in range(0, len(part), _MOST_COLUMNS)]
        for index, chunk in enumerate(chunks):
            chunk += [("Flags", [str(value or "") for value in flags])] * bool(used)
            titles, columns = zip(*chunk, strict=True)
            yield Table(
                f"{MODEL_TITLES.get(model, model)} at the receivers{', continued' * bool(index)}",
                ["Receiver", "Height, m", *titles],
                list(zip(shown["id"].astype(str), map(level, shown["height"]), *columns, strict=True)),
                note=sentences(
                    "Bold levels are over their limit." * ("Limit" in titles),
                    _ABOUT_MARGINS * any(title.startswith("Margin") for title in titles),
                    f"Flags, added where several apply: {'; '.join(used)}." * bool(used),
                    shortened(len(shown), len(receivers), "the loudest", "receivers.csv"),
                ),
            )


def _columns(record: Record, receivers: GeoDataFrame, name: str) -> Iterator[tuple[str, Sequence[str | Cell]]]:
    spec, values = record["specs"][name], receivers[name].to_numpy(float)
    title = f"{spec['title']}, {spec['unit']}"
    if f"limit_{name}" not in receivers:
        yield title, [level(value) for value in values]
        return
    overs, limits = receivers[f"excess_{name}"] > 0, receivers[f"limit_{name}"]
    cells = []
    for value, limit, over in zip(values, limits, overs, strict=True):
        cells.append(Cell(f"{value:.2f}" if over and round(value, 1) <= limit else level(value), over))
    yield title, cells
    yield "Limit", [level(limit).removesuffix(".0") for limit in limits]


def _single_levels(record: Record, names: Sequence[str]) -> list[str]:
    """Without bands of frequency, the main ones first."""
    single = [name for name in names if not record["specs"][name]["bands"] and not name.startswith("noise_leq_")]
    return sorted(single, key=lambda name: not is_main(name))


def _conditions(record: Record, name: str, height: str) -> str:
    periods = record["settings"]["periods"]
    period = name.split("_", 2)[-1] if name.startswith(("noise", "vibration")) else ""
    hours = "From {:g} to {:g} h.".format(*periods[period]) if period in periods else ""
    return sentences(hours, height, f"Method: {record['maps'][name]['method']}.")
