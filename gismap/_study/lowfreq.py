"""The `[lowfreq]` table."""

from typing import Literal

from pydantic import Field

from gismap._study.section import Section


class LowfreqSettings(Section):
    enabled: bool = Field(True, description="Compute low-frequency sound when there are bridges or tonal sources")
    summation: Literal["coherent", "energy"] = Field("coherent", description="How one source's paths add")
    ground_absorption: float = Field(0.2, ge=0, le=1, description="One less the ground's pressure reflection factor")
    ground_phase: float = Field(0.0, ge=-180, le=180, description="Phase lag of the ground's reflection, degrees")
    upwind_correction: float = Field(
        4.0, ge=0, le=15, description="Taken off straight upwind of a tonal source when [site] gives a wind, dB"
    )
    max_distance: float = Field(5000.0, gt=0, le=20000, description="Tonal sources farther away are left out, m")
    bridge_max_distance: float = Field(500.0, gt=0, le=5000, description="Bridges farther away are left out, m")
