"""A `[scenarios.NAME]` table."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_serializer

from gismap._errors import InputError
from gismap._study.layer import LayerSource
from gismap._study.section import Section

SETTINGS = ("site", "noise", "vibration", "lowfreq", "assessment", "coefficients")
Factor = Annotated[float, Field(ge=0, le=20)]


class Scenario(Section):
    title: str = Field("", description="Shown in the report. Default: the scenario's name")
    based_on: str | None = Field(None, description="An earlier scenario, whose changes come first")
    layers: dict[str, Any] = Field({}, description="Layers that replace the study's, or keys of them")
    add: dict[str, LayerSource] = Field({}, description="Features to add to a layer")
    remove: dict[str, list[str] | Literal["all"]] = Field({}, description="Ids or names of features to take away")
    traffic: Factor | dict[str, Factor] = Field(1.0, description="Factor on all vehicles; or a table by road")
    heavy_traffic: Factor | dict[str, Factor] = Field(1.0, description="A further factor on heavy and medium vehicles")
    site: dict[str, Any] = Field({}, description="Keys of [site] to change")
    noise: dict[str, Any] = Field({}, description="Keys of [noise] to change")
    vibration: dict[str, Any] = Field({}, description="Keys of [vibration] to change")
    lowfreq: dict[str, Any] = Field({}, description="Keys of [lowfreq] to change")
    assessment: dict[str, Any] = Field({}, description="Keys of [assessment] to change")
    coefficients: dict[str, Any] = Field({}, description="Keys of [coefficients] to change")

    @field_serializer("layers", when_used="json")
    def _without_data(self, layers: dict[str, Any]) -> dict[str, Any]:
        """A layer given from Python has no place in run.json."""
        tables = {name: {"data": source} if hasattr(source, "columns") else source for name, source in layers.items()}
        return {
            name: {key: value for key, value in source.items() if key != "data"} if isinstance(source, dict) else source
            for name, source in tables.items()
        }


def check_scenarios(scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
    problems, earlier = [], list[str]()
    for name, scenario in scenarios.items():
        if not re.fullmatch(r"\w[\w-]{0,39}", name) or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name):
            problems.append(f"'{name}' cannot name a folder. Use up to 40 letters, digits, - and _")
        elif name.casefold() in map(str.casefold, earlier):
            problems.append(f"'{name}' differs from another only in letter case, so the two would share a folder")
        if scenario.based_on is not None and scenario.based_on not in earlier:
            problems.append(
                f"scenarios.{name}.based_on: there is no scenario '{scenario.based_on}' above this one. "
                f"Those above are: {', '.join(earlier) or 'none'}"
            )
        earlier.append(name)
    if problems:
        raise InputError(*problems)
    return scenarios
