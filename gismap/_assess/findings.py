"""What the assessment found, as typed records: `measured`, `assessment` and `guessed_traffic` in run.json.

Each field is a key of that file, so its name must stay. Its metadata says where the file differs:
`omit_if_none` for a key that is absent when there is nothing to say, and `recorded: False` for what only the report
needs. Levels and excesses are in dB. Dwellings and people may be fractions.
"""

from dataclasses import dataclass, field

from gismap._message import Message, Text

_OPTIONAL = {"omit_if_none": True}


@dataclass(frozen=True)
class MeasuredPoint:
    id: str
    measured: float
    predicted: float
    residual: float  # predicted minus measured


@dataclass(frozen=True)
class Agreement:
    """One level's predictions against its measurements, at the receivers that have both."""

    title: Text
    count: int
    bias: float  # the mean residual: positive if the prediction is too high
    rmse: float
    largest: float  # the residual that is farthest from 0, with its sign
    points: list[MeasuredPoint]


@dataclass(frozen=True)
class LimitsUsed:
    name: str  # as `assessment.limits` gives it
    title: Text
    source: str
    status: str


@dataclass(frozen=True)
class CriterionFindings:
    """One limited level. A total is None if its land, buildings or receivers were not computed."""

    title: Text
    level: str  # the name of the map that is judged
    hours: Text  # of that map; "" for a level of the whole day
    hours_match: bool
    note: Text  # why they are not the limit's hours, or ""
    assessed_area_m2: float | None = field(default=None, metadata=_OPTIONAL)
    over_area_m2: float | None = field(default=None, metadata=_OPTIONAL)
    highest_excess: float | None = field(default=None, metadata=_OPTIONAL)  # on land; NaN if none has a limit
    dwellings_over: float | None = field(default=None, metadata=_OPTIONAL)
    people_over: float | None = field(default=None, metadata=_OPTIONAL)
    buildings_over: int | None = field(default=None, metadata=_OPTIONAL)
    receivers_over: int | None = field(default=None, metadata=_OPTIONAL)

    @property
    def is_exceeded(self) -> bool:
        return bool(self.over_area_m2 or self.receivers_over or self.buildings_over)


@dataclass(frozen=True)
class RuleUsed:
    name: str
    area_types: list[str]  # none: every type
    limits: dict[str, float]  # by criterion
    where: Text


@dataclass(frozen=True)
class Suitability:
    area_m2: dict[Text, float]  # by the strictest area type whose limits are met, and for the land that suits none


@dataclass(frozen=True)
class HomeTotals:
    buildings: int
    dwellings: float
    people: float
    dwellings_over: float  # any of their limits
    people_over: float
    dwellings_without_limit: float
    dwellings_not_assessed: float
    facade_receivers: int
    estimation: list[Text]  # how the counts were come by

    @property
    def dwellings_judged(self) -> float:
        """Those that have both a level and a limit."""
        return self.dwellings - self.dwellings_not_assessed - self.dwellings_without_limit


@dataclass(frozen=True)
class ExposureBand:
    """A row of exposure.csv: the levels above `low`, up to and including `high`. NaN for an open end."""

    level: str
    band: Text
    low: float
    high: float
    dwellings: float
    people: float


@dataclass(frozen=True)
class RoadsideTotals:
    """The first row of roadside.csv: the dwellings near any road."""

    within_m: float
    road: Text
    dwellings: float
    meets_both: float
    meets_day_only: float
    meets_night_only: float
    meets_neither: float
    no_limit: float
    not_assessed: float
    meets_both_pct: float

    @property
    def dwellings_judged(self) -> float:
        return self.dwellings - self.no_limit - self.not_assessed


@dataclass(frozen=True)
class CutOff:
    """What is not assessed since `noise.max_distance` leaves out sources that matter there."""

    dwellings: float
    buildings: int
    receivers: int
    area_m2: float  # against one noise limit or more

    def in_words(self) -> list[Message]:
        """Each kind of place, if there is any of it."""
        counts = [
            (self.buildings, Message("limits.cut_off_homes", dwellings=self.dwellings, buildings=self.buildings)),
            (self.receivers, Message("limits.cut_off_receivers", count=self.receivers)),
            (self.area_m2, Message("limits.cut_off_land", area=self.area_m2)),
        ]
        return [message for count, message in counts if count]


@dataclass(frozen=True)
class AssessmentFindings:
    limits: LimitsUsed
    criteria: dict[str, CriterionFindings]  # by the name that the limit set gives the level
    not_compared: dict[str, Text]  # the reason, for each limit that fits no map
    rules: list[RuleUsed]
    method: list[Text]
    # The criteria whose land over the limit is cut off by the map's edge.
    beyond_map: list[str] | None = field(default=None, metadata=_OPTIONAL)
    suitability: Suitability | None = field(default=None, metadata=_OPTIONAL)
    homes: HomeTotals | None = field(default=None, metadata=_OPTIONAL)
    exposure: list[ExposureBand] | None = field(default=None, metadata=_OPTIONAL)
    roadside: RoadsideTotals | None = field(default=None, metadata=_OPTIONAL)
    cut_off: CutOff | None = field(default=None, metadata=_OPTIONAL)
    # For each row of setbacks.csv: how far from the road's edge its section reaches, in m.
    setback_reaches: list[float] = field(default_factory=list, metadata={"recorded": False})


@dataclass(frozen=True)
class GuessedShare:
    """In one period, each from 0 to 1."""

    mean: float  # of the places' shares of sound energy that comes from guessed traffic
    mostly: float  # the places at which that is over half
    mostly_over_limit: float | None = field(default=None, metadata=_OPTIONAL)  # the same among those over any limit


@dataclass(frozen=True)
class GuessedShares:
    """Of one kind of place."""

    count: float  # those that have a noise level
    sample: int | None  # the places that were computed to stand for them; None if the shares are of all
    periods: dict[str, GuessedShare]


@dataclass(frozen=True)
class GuessedTraffic:
    screening: bool  # a notable share is guessed
    dwellings: GuessedShares | None = field(default=None, metadata=_OPTIONAL)
    receivers: GuessedShares | None = field(default=None, metadata=_OPTIONAL)
    cells: GuessedShares | None = field(default=None, metadata=_OPTIONAL)


@dataclass(frozen=True)
class Findings:
    measured: dict[str, Agreement] | None = field(default=None, metadata=_OPTIONAL)  # by level
    assessment: AssessmentFindings | None = field(default=None, metadata=_OPTIONAL)
    guessed_traffic: GuessedTraffic | None = field(default=None, metadata=_OPTIONAL)
