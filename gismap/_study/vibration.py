"""The `[vibration]` table."""

from typing import Literal

from pydantic import Field

from gismap._study.section import Section


class VibrationSettings(Section):
    enabled: bool = Field(True, description="Compute vibration when there are roads")
    method: Literal["pwri-original", "pwri-2012", "simulation"] = Field(
        "pwri-original", description="The paper's formula, the formula of 2012, or the paper's simulation of vehicles"
    )
    max_distance: float = Field(100.0, ge=20, le=1000, description="The map reaches this far from a road's axis, m")
    summation: Literal["energy", "maximum"] = Field(
        "energy", description="Distinct roads add by energy, or only the strongest counts at each point"
    )
    soil: Literal["clay", "sand"] = Field("clay", description="Where neither the road nor the ground layer gives it")
    ground_hz: float = Field(
        15.0, ge=1, le=80, description="Dominant frequency where neither the road nor the ground layer gives it, Hz"
    )
    beside_viaduct: float = Field(
        15.0,
        ge=0,
        le=100,
        description="pwri-2012: a parallel road within this many metres of a deck's edge is beside it; 0: none",
    )
    seed: int = Field(0, ge=0, description="simulation: the seed of the random traffic")
    samples: int = Field(20_000, ge=100, le=1_000_000, description="simulation: readings, 5 s apart, for each L10")
