"""The contract between a model and the tiles, the workers and the writers."""

import uuid
from dataclasses import dataclass, field
from enum import IntFlag
from typing import Any, Protocol, runtime_checkable

import numpy as np

from gismap._message import Text
from gismap._notes import Notes
from gismap._scene.points import Points

Bounds = tuple[float, float, float, float]


class Flag(IntFlag):
    """Why a cell is empty or doubtful. The values are part of the output format."""

    INSIDE_BUILDING = 1
    NO_SOURCE_IN_RANGE = 2
    OUTSIDE_METHOD_RANGE = 4
    ROAD_NOT_AT_GRADE = 8
    OUTSIDE_TERRAIN = 16
    BARRIER_TABLE_NOT_APPLIED = 32
    CUT_OFF = 64


@dataclass(frozen=True)
class MapSpec:
    name: str  # "noise_laeq_day"
    title: Text  # "Road noise LAeq, day"
    unit: Text
    method: Text
    style: str  # a file in layers/styles: "noise", "vibration", "lowfreq"
    bands: tuple[str, ...] = ()  # labels, for a raster of several bands


@dataclass(frozen=True)
class Levels:
    values: dict[str, np.ndarray]  # by map name: (n,), or (n, bands); dB, NaN for no data, with a flag that says why
    flags: np.ndarray  # uint8 (n,)
    traced: dict[str, np.ndarray] | None = None  # see `Traceable`


@dataclass(frozen=True)
class Share:
    """One source's part in a point's levels."""

    layer: str
    feature: Text
    levels: dict[str, float]  # by map name
    terms: dict[Text, float] = field(default_factory=dict)  # how that level comes about; a key names its unit


@dataclass(frozen=True)
class SoundPath:
    """One of the loudest paths to a point, from the source on."""

    layer: str
    feature: Text
    kind: Text  # "direct", "reflected", "left", ...
    level: float
    terms: dict[Text, float]
    plan: np.ndarray  # (n, 2) x, y
    ray: np.ndarray  # (n, 2) distance along the path, elevation
    section: np.ndarray  # (n, 2) the same for the ground, roofs and walls. A deck stands between two rows of NaN


@dataclass(frozen=True)
class Explanation:
    shares: list[Share]
    combined_by: str = "energy"  # or "maximum"
    paths: list[SoundPath] = field(default_factory=list)


class Job(Protocol):
    """All that one tile needs: a frozen dataclass of arrays, numbers, text, and tuples or dataclasses of those.

    It is pickled to workers and hashed for the tile cache, so it holds nothing beyond the tile's reach, and no row
    number of a whole layer. A point's result must not depend on the other points or on the tile.
    """

    def compute(self, points: Points) -> Levels: ...


@runtime_checkable
class Traceable(Protocol):
    """A job whose long work does not depend on its sources' power, and can serve again when only that changes."""

    def geometry(self) -> object:
        """All that the tracing depends on, hashable as a job is."""

    def with_traced(self, traced: dict[str, np.ndarray]) -> Job:
        """The job with an earlier `Levels.traced` of the same geometry, or with none. It returns its own, if new."""


class Shared:
    """A large part of many jobs, which is sent to a cluster once. A job holds it in a field that is not compared."""

    def __init__(self) -> None:
        self.token = uuid.uuid4().hex


class Model(Protocol):
    """Made by `build(site, notes)` in the model's module, which returns None if the study does not call for it.

    `build` checks and prepares, and reports through `notes`. It leaves long work to the first `job`.
    A model that is cheap per point may set `tile_cells`, the side of its map tiles, above the default of 64.
    """

    name: str  # "noise", "vibration", "bridge", "lowfreq": the key in `seconds`, and `<name>_flags.tif`
    maps: list[MapSpec]
    bounds: Bounds  # the sources and a margin
    empty_in_buildings: bool

    def job(self, bounds: Bounds) -> Job:
        """The job for points within `bounds`. Called from several threads."""

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        """Further columns for the receiver table; `receivers` is that layer."""

    def explain(self, point: Points) -> Explanation: ...
