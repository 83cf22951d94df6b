"""What the results rest on: inputs, traffic, assumptions and warnings."""

from collections.abc import Iterable, Iterator, Sequence

from geopandas import GeoDataFrame
from pandas import Series

from gismap._catalogue import phrase, words
from gismap._message import Message
from gismap._notes import Kind, Note
from gismap._publish.input_copies import FILE
from gismap._publish.record import RunRecord
from gismap._publish.report.blocks import MISSING, Block, Column, Heading, Items, Table, Text, number, sentences
from gismap._read.assumed import FLOWS, is_guessed
from gismap._read.inputs import InputFile

_MOST_ROADS = 30  # about a page
_CHECKSUM_SHOWN = 12  # digits: enough to tell two files apart
_FEW_VEHICLES = 10  # an hour: fewer are shown with a decimal
_KIND_TITLES = {
    Kind.DOUBT: Message("report.doubts"),
    Kind.RANGE: Message("report.beyond_range"),
    Kind.REPAIR: Message("report.repairs"),
    Kind.DEFAULT: Message("report.defaults"),
}
# The classes of vehicle in the roads layer that are shown as one.
_LIGHT = ("light",)
_HEAVY = ("heavy", "medium")
_TWO_WHEELED = ("motorcycles", "mopeds")


def inputs_blocks(record: RunRecord, roads: GeoDataFrame | None) -> Iterator[Block]:
    files = record.inputs.values()
    columns = [
        Column(phrase("report.layer"), [_layer_name(name) for name in record.inputs]),
        Column(phrase("report.file"), [_source(file) for file in files]),
        Column(phrase("report.crs"), [file.crs or MISSING for file in files]),
        Column(phrase("report.checksum"), [(file.sha256 or MISSING)[:_CHECKSUM_SHOWN] for file in files]),
        Column(phrase("report.features"), [number(file.features) for file in files]),
    ]
    yield Table.of_columns(phrase("report.layers_table"), columns, 4, phrase("report.about_layers", file=FILE))
    if roads is not None:
        yield _traffic(roads, list(record.settings.periods))
    if credits := _credits(record):
        yield Heading(phrase("assumed.credits"))
        yield Items(credits)


def warnings_blocks(notes: Sequence[Note], unverified: Sequence[Message | str] = ()) -> Iterator[Block]:
    """Every warning: by kind, and within each in the order of `notes`."""
    for kind, title in _KIND_TITLES.items():
        if texts := [words(note.message) for note in notes if note.kind == kind]:
            yield Heading(words(title))
            yield Items(texts)
    if unverified:
        yield Heading(phrase("report.unverified_constants"))
        yield Items([words(table) for table in unverified])
    if not notes and not unverified:
        yield Text(phrase("report.no_warnings"))


def _credits(record: RunRecord) -> list[str]:
    """Of each layer, and of those that the scenarios bring."""
    records = [record, *(scenario.record for scenario in (record.scenarios or {}).values())]
    credits = dict.fromkeys((key, file.credit) for own in records for key, file in own.inputs.items() if file.credit)
    return [phrase("assumed.credit_of_layer", layer=_layer_name(key), credit=credit) for key, credit in credits]


def _layer_name(key: str) -> str:
    """Of a key of the record's `inputs`."""
    return phrase("report.added_layer", layer=key.rstrip("+")) if key.endswith("+") else key


def _source(file: InputFile) -> str:
    path = file.path or phrase("report.given_from_python")
    return phrase("report.layer_in_file", file=path, layer=file.layer) if file.layer else path


def _traffic(roads: GeoDataFrame, periods: list[str]) -> Table:
    """The busiest roads, each by its busiest part."""
    has_two_wheeled = any(_flow(roads, _TWO_WHEELED, period).any() for period in periods)
    groups = [_LIGHT, _HEAVY, _TWO_WHEELED] if has_two_wheeled else [_LIGHT, _HEAVY]
    total = _sum([_flow(roads, group, period) for group in groups for period in periods])
    features = roads.loc[total.sort_values(ascending=False, kind="stable").index].drop_duplicates("feature")
    shown = features.head(_MOST_ROADS)
    columns = [
        Column(phrase("report.road"), list(shown["feature"].astype(str))),
        Column(phrase("report.road_name"), list(shown["name"])),
        Column(phrase("report.structure"), list(shown["structure"])),
        Column(phrase("report.lanes"), _starred(map(number, shown["lanes"]), is_guessed(shown, ["lanes"]))),
    ]
    for period in periods:
        flows = zip(*(_flow(shown, group, period) for group in groups), strict=True)
        flow_cells = _starred((" / ".join(map(_vehicles, f)) for f in flows), is_guessed(shown, FLOWS, [period]))
        speed_cells = _starred(map(number, shown[f"speed_{period}"]), is_guessed(shown, ["speed"], [period]))
        columns.append(Column(phrase("report.flow", period=period), flow_cells))
        columns.append(Column(phrase("report.speed", period=period), speed_cells))
    notes = [phrase("report.three_vehicle_groups" if has_two_wheeled else "report.two_vehicle_groups")]
    if is_guessed(shown, [*FLOWS, "speed", "lanes"], periods).any():
        notes.append(phrase("assumed.about_star"))
    if len(shown) < len(features):
        notes.append(phrase("report.only_busiest_roads", shown=len(shown), total=len(features), file=FILE))
    return Table.of_columns(phrase("report.traffic_table"), columns, 3, sentences(*notes))


def _starred(cells: Iterable[str], guessed: Iterable[bool]) -> list[str]:
    return [phrase("assumed.starred", value=cell) if star else cell for cell, star in zip(cells, guessed, strict=True)]


def _flow(roads: GeoDataFrame, classes: Sequence[str], period: str) -> Series:
    """Vehicles an hour."""
    return _sum([roads[f"{name}_{period}"] for name in classes])


def _sum(columns: list[Series]) -> Series:
    return sum(columns[1:], columns[0])


def _vehicles(flow: float) -> str:
    return number(flow, 1 if 0 < flow < _FEW_VEHICLES else 0)
