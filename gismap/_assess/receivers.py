"""The listed receivers: against their limits, and against what was measured there."""

from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._assess.limits import Limits
from gismap._maps.calculation import Calculation
from gismap._maps.plan import Plan
from gismap._notes import name_features

_MEASURED = "measured_"


def judge_receivers(receivers: GeoDataFrame, limits: Limits) -> None:
    places = limits.places(receivers.geometry.to_numpy())
    for criterion in limits.criteria:
        level, limit = criterion.level(lambda name: receivers[name].to_numpy(float)), limits.at(places, criterion)
        if criterion.joined:
            receivers[criterion.spec.name] = level
        receivers[f"limit_{criterion.name}"] = limit
        receivers[f"excess_{criterion.name}"] = limits.excess(level, limit)


def measured_maps(plan: Plan) -> dict[str, str]:
    """The title of each level that has been measured. A column that fits no level is reported."""
    inputs, titles = plan.site.inputs, dict[str, str]()
    for spec in (spec for model in plan.models.values() for spec in model.maps):
        titles |= {f"{spec.name}_{band}": f"{spec.title}, {band} Hz" for band in spec.bands} or {spec.name: spec.title}
    layer = inputs.layers.get("receivers", pd.DataFrame())
    given = [name.removeprefix(_MEASURED) for name in layer if name.startswith(_MEASURED) and layer[name].notna().any()]
    for name in (name for name in given if name not in titles):
        hint = "".join(f" Did you mean {_MEASURED}{close}?" for close in get_close_matches(name, titles, 1))
        plan.notes.doubt(
            f"{inputs.where('receivers')}: {_MEASURED}{name} is not used: the study has no such map.{hint}"
        )
    return {name: titles[name] for name in given if name in titles}


def compare_measured(calculation: Calculation, titles: dict[str, str]) -> None:
    """A residual is predicted minus measured, so a positive bias means that the model is too loud."""
    receivers, inputs = calculation.receivers, calculation.plan.site.inputs
    assert receivers is not None
    findings: dict[str, Any] = {}
    tables = []
    for name, title in titles.items():
        measured = inputs.layers["receivers"][f"{_MEASURED}{name}"].to_numpy(float)
        predicted = receivers[name].to_numpy(float)
        receivers[f"{_MEASURED}{name}"], receivers[f"residual_{name}"] = measured, predicted - measured
        table = pd.DataFrame({"id": receivers["id"], "measured": measured, "predicted": predicted})
        table = table.assign(residual=predicted - measured)[~np.isnan(measured)]
        tables.append(table.rename(columns={"id": "receiver"}).assign(level=name))
        if (empty := table["predicted"].isna()).any():
            calculation.plan.notes.doubt(
                f"{inputs.where('receivers')}, {name_features(table['id'][empty])}: {name} was measured, but there is "
                "no predicted level, so it is left out of the bias"
            )
        if len(residuals := table["residual"].dropna().to_numpy()):
            findings[name] = {
                "title": title,
                "count": len(residuals),
                "bias": round(residuals.mean(), 2),
                "rmse": round(np.sqrt(np.mean(residuals**2)), 2),
                "largest": round(residuals[np.abs(residuals).argmax()], 2),
                "points": table[~empty].round(2).to_dict("records"),
            }
    columns = ["receiver", "level", "measured", "predicted", "residual"]
    calculation.tables["measured"] = pd.concat(tables, ignore_index=True)[columns]
    calculation.findings["measured"] = findings
