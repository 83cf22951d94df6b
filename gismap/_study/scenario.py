"""A `[scenarios.NAME]` table."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_serializer

from gismap._errors import InputError
from gismap._message import Message
from gismap._study.layer import LayerSource
from gismap._study.section import Section

SETTINGS = ("site", "noise", "vibration", "lowfreq", "assessment", "coefficients")
Factor = Annotated[float, Field(ge=0, le=20)]
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no folder may have such a name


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
    problems: list[Message] = []
    earlier: list[str] = []
    for name, scenario in scenarios.items():
        if not re.fullmatch(r"\w[\w-]{0,39}", name) or _WINDOWS_DEVICE.fullmatch(name):
            problems.append(Message("study.scenario_name", name=name))
        elif name.casefold() in map(str.casefold, earlier):
            problems.append(Message("study.scenario_letter_case", name=name))
        if scenario.based_on is not None and scenario.based_on not in earlier:
            key = f"scenarios.{name}.based_on"
            above = earlier or Message("study.no_scenarios")
            problems.append(Message("study.unknown_base", key=key, base=scenario.based_on, above=above))
        earlier.append(name)
    if problems:
        raise InputError(*problems)
    return scenarios
