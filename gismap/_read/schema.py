"""The declarations in `layers/*.toml`, typed."""

import tomllib
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gismap._folders import shipped
from gismap._message import Message
from gismap._read.cells.numbers import SHARE

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
THIRD_OCTAVES = (
    *(50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630),
    *(800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000),
)
SOURCE_LAYERS = ("roads", "bridges", "noise_sources", "lowfreq_sources")
VEHICLES = ("light", "heavy", "medium", "motorcycles", "mopeds")


class FieldSpec(BaseModel):
    """`layers/README.md` explains the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    description: str
    type: Literal["number", "integer", "text", "choice", "yes_no", "numbers", "file"] = "number"
    unit: str = ""
    weighting: Literal["A", "G", "Z", "by_row"] | None = None
    min: float | None = None
    above: float | None = None
    max: float | None = None
    usual: tuple[float, float] | None = None
    choices: dict[str, list[str]] = {}
    suggestions: list[str] = []
    required: bool = False
    default: Any = None
    quiet: bool = False
    by_period: bool = False
    by_octave: bool = False
    aliases: list[str] = []
    scaled_aliases: dict[str, float] = {}
    no_data: list[float] = []
    template: bool = True

    @property
    def numeric(self) -> bool:
        """Held as floats while reading, with NaN for a blank."""
        return self.type in ("number", "integer", "yes_no")

    @property
    def is_number(self) -> bool:
        return self.type in ("number", "integer")

    @property
    def measure(self) -> str:
        """Its unit, for `unit_factor`: a share has none, but may be written in per cent."""
        return SHARE if not self.unit and self.max == 1 else self.unit

    @property
    def takes_unit(self) -> bool:
        return self.type in ("number", "integer", "numbers")

    def written_default(self) -> str:
        """As a user would write it in a cell, without the unit."""
        if self.type == "yes_no":
            return "yes" if self.default else "no"
        return f"{self.default:g}" if self.numeric else str(self.default)

    def allowed_range(self) -> Message | None:
        """None if any number will do."""
        if self.above is not None and self.max is not None:
            return Message("fields.range_above_up_to", low=self.above, high=self.max, unit=self.unit)
        if self.above is not None:
            return Message("fields.range_above", low=self.above, unit=self.unit)
        if self.min is not None and self.max is not None:
            return Message("fields.range_from_up_to", low=self.min, high=self.max, unit=self.unit)
        if self.min is not None:
            return Message("fields.range_from", low=self.min, unit=self.unit)
        if self.max is not None:
            return Message("fields.range_up_to", high=self.max, unit=self.unit)
        return None


class LayerSpec(BaseModel):
    """`layers/README.md` explains the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    description: str
    geometry: Literal["point", "line", "polygon", "any", "none"]
    template_geometry: Literal["point", "line"] | None = None
    needs: str = ""
    file_names: list[str] = []
    constants: dict[str, Any] = {}
    fields: dict[str, FieldSpec]


@cache
def layer_specs() -> dict[str, LayerSpec]:
    """Every layer by its name, the sources first."""
    paths = sorted(shipped("layers").glob("*.toml"))
    specs = {path.stem: LayerSpec(**tomllib.loads(path.read_text(encoding="utf-8"))) for path in paths}
    # The traffic table takes the roads' fields for flows and speeds.
    counted = {
        name: field
        for name, field in specs["roads"].fields.items()
        if name in (*VEHICLES, "total", "heavy_pct", "aadt") or name.startswith("speed")
    }
    specs["traffic"] = specs["traffic"].model_copy(update={"fields": specs["traffic"].fields | counted})
    return {name: specs[name] for name in (*SOURCE_LAYERS, *specs)}
