"""run.json and compare.json as typed records. The report and the QGIS project are made from these, in memory.

Each field is a key of the file, so its name must stay. Its metadata says where the file differs: see `record_file`.
Titles are still messages here, so that the report can be in another language than the file.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Self

from pyproj import CRS

from gismap._assess.findings import Agreement, AssessmentFindings, GuessedTraffic
from gismap._compare.comparison import LevelChange
from gismap._compare.homes import ANY_LIMIT, Crossings
from gismap._maps.grid import Grid
from gismap._maps.model import Bounds, Flag, MapSpec
from gismap._message import Text
from gismap._notes import Note
from gismap._publish.provenance import Provenance, provenance_of
from gismap._read.inputs import InputFile
from gismap._result_format import FORMAT
from gismap._study.study import Study
from gismap._version import __version__

_OPTIONAL = {"omit_if_none": True}
_IN_MEMORY_ONLY = {"recorded": False}


@dataclass(frozen=True, kw_only=True)
class Stamped:
    """What every record begins with."""

    format: int = FORMAT
    version: str = __version__
    created: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))


@dataclass(frozen=True)
class CrsEntry:
    name: str
    definition: str  # a code such as EPSG:6677, or WKT

    @classmethod
    def of(cls, crs: CRS) -> Self:
        return cls(crs.name, crs.to_string())


@dataclass(frozen=True)
class GridEntry:
    cell_size: float
    bounds: Bounds
    rows: int
    columns: int

    @classmethod
    def of(cls, grid: Grid) -> Self:
        return cls(grid.cell_size, grid.bounds, grid.rows, grid.columns)


@dataclass(frozen=True)
class MapEntry:
    title: Text
    unit: Text
    method: Text
    style: str  # a file in layers/styles
    bands: tuple[str, ...]
    file: str
    contours: str | None  # their file
    lowest: float | None  # of all bands; None if no cell has a value
    highest: float | None


@dataclass(frozen=True)
class LayerEntry:
    title: Text
    file: str
    geometry: str  # "Point", "LineString" or "Polygon"
    features: int
    style: str
    column: str  # what the style classifies


@dataclass(frozen=True)
class TableEntry:
    file: str
    rows: int


@dataclass(frozen=True)
class TileCounts:
    computed: int
    reused: int
    rescaled: int = 0  # of the computed: from what was traced for other traffic


@dataclass(frozen=True, kw_only=True)
class ComparisonRecord(Stamped):
    """compare.json. A change is after minus before."""

    before: str  # the studies' names
    after: str
    crs: CrsEntry
    grid: GridEntry | None
    maps: dict[str, MapEntry]  # `change_<level>`
    layers: dict[str, LayerEntry]
    tables: dict[str, TableEntry]
    levels: dict[str, LevelChange]  # by map name
    homes: dict[str, Crossings]  # by criterion, and for `ANY_LIMIT`; empty unless both results have homes
    warnings: list[str]  # `notes`, in English
    notes: list[Note]  # weightiest first
    screening: bool | None = field(default=None, metadata=_OPTIONAL)  # true if either result is a screening study
    credit: str | None = field(default=None, metadata=_OPTIONAL)  # of both results' layers

    @property
    def provenance(self) -> Provenance:
        return Provenance(bool(self.screening), self.credit or "")

    @property
    def any_limit(self) -> Crossings | None:
        """The dwellings over at least one limit. None if no homes were compared."""
        return self.homes.get(ANY_LIMIT)


@dataclass(frozen=True)
class OwnScenario:
    """In a scenario's own run.json: which scenario it is."""

    name: str
    title: str
    changes: list[Text]


@dataclass(frozen=True)
class ScenarioEntry:
    """In the study's run.json: where a scenario's results are, and how they differ from the study's."""

    title: str
    folder: str  # both relative to the study's result folder
    comparison: str
    changes: list[Text]
    maps: dict[str, LevelChange]  # these three repeat `change`
    homes: dict[str, Crossings]
    warnings: list[str]
    added_notes: list[Note] = field(metadata=_IN_MEMORY_ONLY)  # those of `record` that the study does not have
    record: "RunRecord" = field(metadata=_IN_MEMORY_ONLY)
    change: ComparisonRecord = field(metadata=_IN_MEMORY_ONLY)


@dataclass(frozen=True, kw_only=True)
class RunRecord(Stamped):
    """run.json, but for `files`, which is added as the folder is sealed."""

    name: str
    crs: CrsEntry
    grid: GridEntry | None
    settings: Study
    inputs: dict[str, InputFile]  # by layer. What a scenario adds to a layer has a `+` after the name
    models: dict[str, list[str]]  # the names of each model's levels
    maps: dict[str, MapEntry]  # empty without a grid
    layers: dict[str, LayerEntry]
    tables: dict[str, TableEntry]
    flags: dict[str, dict[Flag, int]]  # by model: the cells that have each flag
    warnings: list[str]  # `notes`, in English
    notes: list[Note]  # weightiest first
    unverified_constants: list[Text]
    seconds: dict[str, float]  # by model
    tiles: dict[str, TileCounts]  # by model
    measured: dict[str, Agreement] | None = field(default=None, metadata=_OPTIONAL)  # by level
    assessment: AssessmentFindings | None = field(default=None, metadata=_OPTIONAL)
    guessed_traffic: GuessedTraffic | None = field(default=None, metadata=_OPTIONAL)
    scenario: OwnScenario | None = field(default=None, metadata=_OPTIONAL)
    scenarios: dict[str, ScenarioEntry] | None = field(default=None, metadata=_OPTIONAL)  # by name
    specs: dict[str, MapSpec] = field(metadata=_IN_MEMORY_ONLY)  # every level of the models, with a grid or without

    @property
    def provenance(self) -> Provenance:
        return provenance_of(self.inputs, self.guessed_traffic)


Record = RunRecord | ComparisonRecord
