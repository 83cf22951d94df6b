"""A study: its layers and every setting."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from gismap._study.layer import LayerSource
from gismap._study.lowfreq import LowfreqSettings
from gismap._study.noise import NoiseSettings
from gismap._study.section import Section
from gismap._study.vibration import VibrationSettings


class GridSettings(Section):
    enabled: bool = Field(True, description="Compute maps. Without them only the receivers are computed")
    cell_size: float = Field(5.0, gt=0, description="Side of a cell, m")
    height: float = Field(1.2, ge=0, description="Height of the map above the ground, m")
    bounds: tuple[float, float, float, float] | None = Field(
        None, description="xmin, ymin, xmax, ymax in the working CRS. Default: the sources and a margin"
    )


class SiteSettings(Section):
    ground: Literal["paved", "hard", "grass", "soft"] | Annotated[float, Field(ge=0, le=1)] = Field(
        "paved", description="Where the ground layer says nothing: a cover name, or G from 0 to 1"
    )
    temperature: float = Field(20.0, ge=-40, le=50, description="Air temperature, °C")
    humidity: float = Field(60.0, gt=0, le=100, description="Relative humidity, %")
    sound_speed: float | None = Field(None, ge=280, le=380, description="m/s. Default: from the temperature")
    wind_speed: float = Field(0.0, ge=0, le=30, description="Mean wind speed, m/s")
    wind_from: float | None = Field(None, ge=0, le=360, description="Where the wind comes from, degrees from north")


class Study(Section):
    """The layers and settings of one calculation, with the keys of `study.toml`."""

    name: str = Field("Untitled study", description="Shown in the report and the QGIS project")
    crs: str | int | None = Field(None, description="The working CRS")
    folder: Path = Field(Path(), exclude=True, description="Where relative paths start")
    layers: dict[str, LayerSource]
    periods: dict[str, tuple[float, float]] = Field({"day": (6, 22), "night": (22, 6)}, description="Clock hours")
    grid: GridSettings = Field(default_factory=GridSettings)
    site: SiteSettings = Field(default_factory=SiteSettings)
    noise: NoiseSettings = Field(default_factory=NoiseSettings)
    vibration: VibrationSettings = Field(default_factory=VibrationSettings)
    lowfreq: LowfreqSettings = Field(default_factory=LowfreqSettings)
    coefficients: dict[str, dict[str, Any]] = Field({}, description="Own values for the models' coefficient tables")

    def _hours(self, period: str) -> float:
        start, end = self.periods[period]
        return (end - start) % 24 or 24
