"""The `[vibration]` table."""

from typing import Literal

from pydantic import Field

from gismap._study.section import Section


class VibrationSettings(Section):
    enabled: bool = Field(True, description="Compute vibration when there are roads")
    method: Literal["pwri-original"] = Field("pwri-original", description="The prediction method")
