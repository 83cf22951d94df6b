"""The `[lowfreq]` table."""

from typing import Literal

from pydantic import Field

from gismap._study.section import Section


class LowfreqSettings(Section):
    enabled: bool = Field(True, description="Compute low-frequency sound when there are bridges or tonal sources")
    summation: Literal["coherent", "energy"] = Field("coherent", description="How one source's paths add")
    ground_absorption: float = Field(0.2, ge=0, le=1, description="One less the ground's pressure reflection factor")
