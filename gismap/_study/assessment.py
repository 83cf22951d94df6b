"""The `[assessment]` table."""

from typing import Literal

from gismap._message import Message
from gismap._study.section import Section, setting


class AssessmentSettings(Section):
    enabled: bool = setting(True, Message("settings.assessment_enabled"))
    limits: str = setting("japan", Message("settings.assessment_limits"))
    land_use_codes: Literal["a29", "plateau"] | None = setting(None, Message("settings.assessment_land_use_codes"))
    land_uses: dict[str, str] = setting({}, Message("settings.assessment_land_uses"))
    unzoned: str | None = setting(None, Message("settings.assessment_unzoned"))
    roadside_width: float = setting(50.0, Message("settings.assessment_roadside_width"), gt=0, le=500)
    round_levels: bool = setting(False, Message("settings.assessment_round_levels"))
    facades: Literal["all", "homes", "none"] = setting("all", Message("settings.assessment_facades"))
    facade_reach: float | None = setting(None, Message("settings.assessment_facade_reach"), gt=0)
    facade_spacing: float = setting(10.0, Message("settings.assessment_facade_spacing"), ge=1)
    facade_distance: float = setting(0.5, Message("settings.assessment_facade_distance"), ge=0.1, le=2)
    building_uses: dict[str, Literal["house", "flats", "none"]] = setting(
        {}, Message("settings.assessment_building_uses")
    )
    dwelling_area: float = setting(80.0, Message("settings.assessment_dwelling_area"), ge=10)
    people_per_dwelling: float = setting(2.2, Message("settings.assessment_people_per_dwelling"), gt=0, le=20)
    setback_roads: int = setting(50, Message("settings.assessment_setback_roads"), ge=0)
