"""The declarations in `layers/*.toml`, typed."""

import tomllib
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gismap._folders import shipped

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
SOURCE_LAYERS = ("roads", "bridges", "noise_sources", "lowfreq_sources")
VEHICLES = ("light", "heavy", "medium", "motorcycles", "mopeds")


class FieldSpec(BaseModel):
    """`layers/README.md` explains the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    description: str
    type: Literal["number", "integer", "text", "choice", "yes_no", "numbers", "file"] = "number"
    unit: str = ""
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

    def default_in_words(self) -> str:
        if self.type == "yes_no":
            return "yes" if self.default else "no"
        return f"{self.default:g} {self.unit}".strip() if self.numeric else str(self.default)

    def range_in_words(self) -> str:
        low = f"above {self.above:g}" if self.above is not None else "" if self.min is None else f"from {self.min:g}"
        high = "" if self.max is None else f"up to {self.max:.10g}"
        return " ".join(part for part in (low, high, self.unit) if part) if low or high else ""


class LayerSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    description: str
    geometry: Literal["point", "line", "polygon", "any", "none"]
    needs: str = ""
    file_names: list[str] = []
    constants: dict[str, Any] = {}
    fields: dict[str, FieldSpec]


@cache
def layer_specs() -> dict[str, LayerSpec]:
    """Every layer by its name, the sources first."""
    paths = sorted(shipped("layers").glob("*.toml"))
    specs = {path.stem: LayerSpec(**tomllib.loads(path.read_text(encoding="utf-8"))) for path in paths}
    counted = {
        name: field
        for name, field in specs["roads"].fields.items()
        if name in (*VEHICLES, "total", "heavy_pct", "aadt") or name.startswith("speed")
    }
    specs["traffic"] = specs["traffic"].model_copy(update={"fields": specs["traffic"].fields | counted})
    return {name: specs[name] for name in (*SOURCE_LAYERS, *specs)}
