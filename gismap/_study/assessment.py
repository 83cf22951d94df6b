"""The `[assessment]` table."""

from typing import Literal

from pydantic import Field

from gismap._study.section import Section


class AssessmentSettings(Section):
    enabled: bool = Field(True, description="Assess when there is a zones layer, or when this table is given")
    limits: str = Field("japan", description='"japan", "japan-request", "who", or a TOML file of your own')
    land_use_codes: Literal["a29", "plateau"] | None = Field(None, description="The list that land-use codes are from")
    land_uses: dict[str, str] = Field({}, description='Land-use name or code = area type, or "none" for no limit')
    unzoned: str | None = Field(
        None, description='Area type outside the zones. Default: "none", or without a zones layer B'
    )
    roadside_width: float = Field(50.0, gt=0, le=500, description="Land faces a road up to this far from its edge, m")
    round_levels: bool = Field(False, description="Round levels to whole dB before comparing them with a limit")
    facades: Literal["all", "homes", "none"] = Field("all", description="The buildings that get facade receivers")
    facade_reach: float | None = Field(None, gt=0, description="Only buildings this near to a main road's edge, m")
    facade_spacing: float = Field(10.0, ge=1, description="Between receivers along a wall, about, m")
    facade_distance: float = Field(0.5, ge=0.1, le=2, description="From the wall to its receivers, m")
    building_uses: dict[str, Literal["house", "flats", "none"]] = Field({}, description="A building's use = its kind")
    dwelling_area: float = Field(
        80.0, ge=10, description="Gross floor area of a flat, where dwellings are not given, m²"
    )
    people_per_dwelling: float = Field(2.2, gt=0, le=20, description="Where the population is not given")
    setback_roads: int = Field(50, ge=0, description="Setbacks are found for this many roads, the busiest first")
