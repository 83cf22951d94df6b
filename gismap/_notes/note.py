"""One warning, and how much it weighs."""

import math
import tomllib
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path

from gismap._catalogue import english
from gismap._message import Message


class Kind(StrEnum):
    """Gravest first. The values are part of the output format."""

    DOUBT = "doubt"  # input that can be used but looks wrong, or something that is not computed
    RANGE = "range"  # a method used beyond the range that it was fitted or validated for
    REPAIR = "repair"  # input that was changed or left out to make it usable
    DEFAULT = "default"  # a value that the user did not give, or an assumption of ours


@dataclass(frozen=True)
class Note:
    kind: Kind
    message: Message
    effect: float  # dB: how far it can move a level, or a level's distance from its limit, where it applies
    share: float = 1.0  # of the layer's features, or of the map's cells, that it concerns
    scenario: str = ""  # where it is told beside the study's own notes: the scenario that it comes from

    @property
    def weight(self) -> float:
        """From half the effect, since one feature can decide the verdict beside it, to all of it for a whole layer."""
        return self.effect * (1 + math.sqrt(self.share)) / 2

    @property
    def warning(self) -> str:
        """As `warnings` has it in run.json and in Python: English, in every language."""
        return f"{self.kind}: {english(self.message)}"


def usual_effect(code: str) -> float:
    """In dB, from `effects.toml`."""
    topic, _, key = code.partition(".")
    return float(effects()[topic][key])


@cache
def effects() -> dict[str, dict[str, float]]:
    return tomllib.loads(Path(__file__).with_name("effects.toml").read_text(encoding="utf-8"))
