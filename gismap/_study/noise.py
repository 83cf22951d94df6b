"""The `[noise]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gismap._study.section import Section

Share = Annotated[float, Field(ge=0, le=1)]


class NoiseSettings(Section):
    enabled: bool = Field(True, description="Compute noise when there are roads or noise sources")
    method: Literal["asj", "cnossos"] = Field("asj", description="ASJ RTN-Model or CNOSSOS-EU")
    edition: Literal[2018, 2023] = Field(2018, description="asj: the edition of the power levels")
    max_distance: float = Field(500.0, gt=0, le=5000, description="Sources farther away in plan are left out, m")
    reflections: int = Field(1, description="Order of reflections: 0 or 1")
    max_reflection_distance: float = Field(
        50.0, ge=0, description="A wall reflects if it is this near to the line from source to receiver, m"
    )
    lateral_diffraction: bool = Field(True, description="Point sources: add the paths round the sides of obstacles")
    air_absorption: bool = Field(True, description="Include air absorption")
    favourable: Share | dict[str, Share] = Field(
        0.5, description="cnossos: share of the time with downward refraction; a number, or a table by period"
    )
    emission_temperature: float | None = Field(
        None, ge=-40, le=50, description="cnossos: yearly mean air temperature for tyre noise, °C. Default: the site's"
    )
    bands: bool = Field(False, description="cnossos: also write unweighted octave bands")
    percentiles: list[int] = Field([], description="Percentile levels to map, for example [5, 50, 95]")
    percentile_method: Literal["exact", "gap"] = Field("exact", description="Poisson traffic exactly, or the gap model")
    power_spread: float = Field(3.0, ge=0, le=10, description="Standard deviation between vehicles of a class, dB")
    background: float | dict[str, float] | None = Field(
        None, description="A steady level under the percentiles, dB(A); a number, or a table by period"
    )
    quality: Literal["draft", "standard", "fine"] = Field("standard", description="Speed against numerical error")

    @field_validator("reflections")
    @classmethod
    def _supported_order(cls, order: int) -> int:
        if order not in (0, 1):
            raise ValueError(f"reflections of order {order} are not supported. Use 0 or 1")
        return order

    @field_validator("percentiles")
    @classmethod
    def _whole_percent(cls, percentiles: list[int]) -> list[int]:
        if outside := [p for p in percentiles if not 1 <= p <= 99]:
            raise ValueError(f"percentile {outside[0]} is outside 1 to 99")
        return sorted(set(percentiles))

    @model_validator(mode="after")
    def _options_fit_their_method(self) -> Self:
        if self.percentile_method == "gap" and set(self.percentiles) - {50}:
            raise ValueError('percentile_method "gap" gives L50 only. Use percentiles = [50], or the method "exact"')
        if self.bands and self.method != "cnossos":
            raise ValueError('bands = true needs method = "cnossos": the ASJ method has no octave bands')
        return self
