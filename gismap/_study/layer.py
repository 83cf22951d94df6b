"""An entry of `[layers]`."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from gismap._study.section import Section


class LayerSource(Section):
    path: Path | list[Path] | None = Field(None, description="The files, folders or patterns, from the study file")
    data: Any = Field(None, exclude=True, description="From Python: a GeoDataFrame in place of a file")
    layer: str | list[str] | None = Field(None, description="The layers or sheets, in a file that holds several")
    where: str | None = Field(None, description="A condition on the columns, for the features to take")
    fields: dict[str, str] = Field({}, description="gismap's field name = the name in the file")
    ignore: list[str] = Field([], description="Columns of the file that are not read")
    units: dict[str, str] = Field({}, description="gismap's field name, or z or xy = its unit in the file")
    nodata: float | list[float] | None = Field(None, description="What stands for an unknown elevation or Z")
    defaults: dict[str, Any] = Field({}, description="Values for fields that are absent or blank")
    crs: str | int | None = Field(None, description="The layer's CRS, where the file has none or a wrong one")
    encoding: str | None = Field(None, description="The text encoding, for example cp932")
    z: Literal["height", "elevation"] | None = Field(None, description="What Z in the geometry means")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where 1,200 could be read both ways")
    swap_xy: bool | None = Field(None, description="Whether the file's x is the northing. Default: no, if that fits")
    credit: str | None = Field(None, description="Whom the data is from, and its licence; the report prints it")
    accuracy: float | None = Field(None, ge=0, allow_inf_nan=False, description="Of the terrain's heights, in m")

    @property
    def _paths(self) -> list[Path]:
        return _as_list(self.path)

    @property
    def _written_path(self) -> str:
        """As messages and run.json name it."""
        return ", ".join(map(str, self._paths))

    @property
    def _layers(self) -> list[str]:
        return _as_list(self.layer)

    @property
    def _nodata_values(self) -> list[float]:
        return _as_list(self.nodata)

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, str | Path | list):
            return {"path": given}
        return {"data": given} if hasattr(given, "columns") else given


def _as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if given is None else [given]
