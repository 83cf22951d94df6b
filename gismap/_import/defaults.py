"""The table of what an import guesses: one of `layers/import`, or the user's edited copy."""

import tomllib
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._folders import shipped
from gismap._import.extent import Site
from gismap._import.sources import naming
from gismap._message import Message, Where
from gismap._notes import Notes
from gismap._study.problems import describe
from gismap._study.section import Section

Metres = Annotated[float, Field(gt=0, le=1000)]
OTHER = "other"  # the row for a class that has none
_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = (*_MAIN_CLASSES, "unclassified", "residential", "service", "living_street", "driveway", OTHER)


class RoadClass(Section):
    flow: dict[str, Annotated[float, Field(ge=0, le=50_000)]]  # vehicles an hour by period, both ways together
    heavy_pct: dict[str, Annotated[float, Field(ge=0, le=100)]]
    speed: float = Field(gt=0, le=250)
    lanes: int = Field(ge=1, le=20)
    source: str = ""


class Defaults(Section):
    link_share: float = Field(ge=0, le=1)
    link_speed: float = Field(gt=0, le=250)
    heavy_speed: float = Field(gt=0, le=250)
    wall_height: Metres
    roads: dict[str, RoadClass]
    building_heights: dict[str, Metres]


def defaults_file(site: Site, own: Path | None) -> Path:
    return own or shipped("layers") / "import" / f"{site.region}.toml"


def load_defaults(path: Path, site: Site, notes: Notes) -> Defaults:
    where = Where("--defaults", str(path))
    with naming(where):
        try:
            written = tomllib.loads(decode_file(path.read_bytes(), None, notes.about(where)))
            defaults = Defaults.model_validate(written)
        except tomllib.TOMLDecodeError as error:
            raise InputError(Message("import.defaults_invalid", reason=str(error))) from None
        except ValidationError as error:
            raise InputError(*describe(error, Defaults, written)) from None
        lacking = [f"{table}.{OTHER}" for table in ("roads", "building_heights") if OTHER not in written[table]]
        lacking += [
            f"roads.{name}.{key}.{period}"
            for name, row in defaults.roads.items()
            for key, by_period in (("flow", row.flow), ("heavy_pct", row.heavy_pct))
            for period in site.periods
            if period not in by_period
        ]
        if lacking:
            raise InputError(Message("import.defaults_lack", keys=lacking))
        _refuse_unused(defaults, site)
    return defaults


def _refuse_unused(defaults: Defaults, site: Site) -> None:
    """A misspelt class would get a side street's traffic, and another region's day is not this one's."""
    if unknown := [name for name in defaults.roads if name not in _CLASSES]:
        raise InputError(Message("import.defaults_unknown_class", names=unknown, known=_CLASSES))
    periods = {period for row in defaults.roads.values() for period in (*row.flow, *row.heavy_pct)}
    if foreign := sorted(periods - set(site.periods)):
        raise InputError(Message("import.defaults_other_periods", names=foreign, known=list(site.periods)))
