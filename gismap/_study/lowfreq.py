"""The `[lowfreq]` table."""

from typing import Literal

from gismap._message import Message
from gismap._study.section import Section, setting


class LowfreqSettings(Section):
    enabled: bool = setting(True, Message("settings.lowfreq_enabled"))
    summation: Literal["coherent", "energy"] = setting("coherent", Message("settings.lowfreq_summation"))
    ground_absorption: float = setting(0.2, Message("settings.lowfreq_ground_absorption"), ge=0, le=1)
    ground_phase: float = setting(0.0, Message("settings.lowfreq_ground_phase"), ge=-180, le=180)
    upwind_correction: float = setting(4.0, Message("settings.lowfreq_upwind_correction"), ge=0, le=15)
    max_distance: float = setting(5000.0, Message("settings.lowfreq_max_distance"), gt=0, le=20000)
    bridge_max_distance: float = setting(500.0, Message("settings.lowfreq_bridge_max_distance"), gt=0, le=5000)
