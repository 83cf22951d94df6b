"""The `[vibration]` table."""

from typing import Literal

from gismap._message import Message
from gismap._study.section import Section, setting


class VibrationSettings(Section):
    enabled: bool = setting(True, Message("settings.vibration_enabled"))
    method: Literal["pwri-original", "pwri-2012", "simulation"] = setting(
        "pwri-original", Message("settings.vibration_method")
    )
    max_distance: float = setting(100.0, Message("settings.vibration_max_distance"), ge=20, le=1000)
    summation: Literal["energy", "maximum"] = setting("energy", Message("settings.vibration_summation"))
    soil: Literal["clay", "sand"] = setting("clay", Message("settings.vibration_soil"))
    ground_hz: float = setting(15.0, Message("settings.vibration_ground_hz"), ge=1, le=80)
    beside_viaduct: float = setting(
        15.0, Message("settings.vibration_beside_viaduct"), method="pwri-2012", ge=0, le=100
    )
    seed: int = setting(0, Message("settings.vibration_seed"), method="simulation", ge=0)
    samples: int = setting(20_000, Message("settings.vibration_samples"), method="simulation", ge=100, le=1_000_000)
