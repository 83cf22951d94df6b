"""An entry of `[layers]`."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from gismap._study.section import Section


class LayerSource(Section):
    path: Path | None = Field(None, description="The file, relative to the study file")
    data: Any = Field(None, exclude=True, description="From Python: a GeoDataFrame in place of a file")
    layer: str | None = Field(None, description="The layer or sheet, in a file that holds several")
    fields: dict[str, str] = Field({}, description="gismap's field name = the name in the file")
    defaults: dict[str, Any] = Field({}, description="Values for fields that are absent or blank")
    crs: str | int | None = Field(None, description="The layer's CRS, where the file has none or a wrong one")
    encoding: str | None = Field(None, description="The text encoding, for example cp932")
    z: Literal["height", "elevation"] | None = Field(None, description="What Z in the geometry means")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where 1,200 could be read both ways")
    swap_xy: bool | None = Field(None, description="Whether the file's x is the northing. Default: no, if that fits")
    accuracy: float | None = Field(None, ge=0, allow_inf_nan=False, description="Of the terrain's heights, in m")

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, str | Path):
            return {"path": given}
        return {"data": given} if hasattr(given, "columns") else given
