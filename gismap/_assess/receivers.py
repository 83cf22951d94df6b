"""The listed receivers: against their limits, and against what was measured there."""

from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._assess.findings import Agreement, MeasuredPoint
from gismap._assess.limits import Limits
from gismap._assess.verdicts import is_cut_off, known_excess, status
from gismap._maps.calculation import Calculation
from gismap._maps.model import Flag
from gismap._maps.plan import Plan
from gismap._message import Message, Text

_MEASURED = "measured_"  # a column of this name and a level's holds its measurements


def judge_receivers(receivers: GeoDataFrame, limits: Limits) -> int:
    """Adds the columns of limit, excess and status. Returns how many are not assessed since their noise is cut off."""
    places = limits.places(receivers.geometry.to_numpy())
    cut_off = is_cut_off(receivers.__getitem__, limits, len(receivers))
    over, limited, indoors = np.zeros((3, len(receivers)), bool)
    for criterion in limits.criteria:
        level = criterion.level(lambda name: receivers[name].to_numpy(float))
        limit = limits.at(places, criterion)
        if criterion.joined:
            receivers[criterion.spec.name] = level
        receivers[criterion.limit_name] = limit
        receivers[criterion.excess_name] = known_excess(limits.excess(level, limit), cut_off, criterion)
        over |= receivers[criterion.excess_name].to_numpy() > 0
        limited |= ~np.isnan(limit)
        indoors |= np.isnan(level) & (receivers[f"{criterion.model}_flags"].to_numpy() & int(Flag.INSIDE_BUILDING) != 0)
    if limits.criteria:
        receivers["status"] = status(~cut_off & ~indoors, over, limited)
    return int((cut_off & ~over).sum())


def measured_maps(plan: Plan) -> dict[str, Text]:
    """The title of each level that has been measured. A column that fits no level is reported."""
    inputs = plan.site.inputs
    layer = inputs.layers.get("receivers", pd.DataFrame())
    titles = _level_titles(plan)
    measured = {}
    for column in layer:
        if not column.startswith(_MEASURED) or layer[column].isna().all():
            continue
        name = column.removeprefix(_MEASURED)
        if name in titles:
            measured[name] = titles[name]
            continue
        close = get_close_matches(name, titles, 1)
        hint = Message("limits.did_you_mean_column", column=_MEASURED + close[0]) if close else None
        plan.notes.doubt("limits.measured_without_map", where=inputs.where("receivers"), column=column, hint=hint)
    return measured


def _level_titles(plan: Plan) -> dict[str, Text]:
    """By the receivers' column. A map of several bands has a column for each."""
    titles: dict[str, Text] = {}
    for model in plan.models.values():
        for spec in model.maps:
            if not spec.bands:
                titles[spec.name] = spec.title
            for band in spec.bands:
                titles[f"{spec.name}_{band}"] = Message("limits.level_in_band", level=spec.title, band=band)
    return titles


def compare_measured(calculation: Calculation, titles: Mapping[str, Text]) -> dict[str, Agreement]:
    """Adds the residuals, predicted minus measured, to the receivers and as the table `measured`."""
    receivers = calculation.receivers
    assert receivers is not None
    inputs = calculation.plan.site.inputs
    about_receivers = calculation.plan.notes.about(inputs.where("receivers"), receivers["id"])
    agreements = {}
    tables = []
    for name, title in titles.items():
        measured = inputs.layers["receivers"][_MEASURED + name].to_numpy(float)
        predicted = receivers[name].to_numpy(float)
        residual = predicted - measured
        receivers[_MEASURED + name] = measured
        receivers[f"residual_{name}"] = residual
        about_receivers.doubt("limits.measured_without_level", ~np.isnan(measured) & np.isnan(predicted), name=name)

        levels = {"measured": measured, "predicted": predicted, "residual": residual}
        table = pd.DataFrame({"receiver": receivers["id"], "level": name, **levels})
        tables.append(table[~np.isnan(measured)])
        compared = table[~np.isnan(residual)]
        if len(compared):
            agreements[name] = _agreement(title, compared)
    calculation.tables["measured"] = pd.concat(tables, ignore_index=True)
    return agreements


def _agreement(title: Text, compared: pd.DataFrame) -> Agreement:
    residuals = compared["residual"].to_numpy()
    rows = compared.round(2).itertuples()
    return Agreement(
        title,
        count=len(residuals),
        bias=float(residuals.mean().round(2)),
        rmse=float(np.sqrt(np.mean(residuals**2)).round(2)),
        largest=float(residuals[np.abs(residuals).argmax()].round(2)),
        points=[MeasuredPoint(row.receiver, row.measured, row.predicted, row.residual) for row in rows],
    )
