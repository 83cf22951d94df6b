"""A receiver's low-frequency levels against the Japanese reference values: context, not limits."""

from collections.abc import Sequence

import numpy as np

from gismap._notes import Notes
from gismap._study.study import Study
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_NAMES, reference_curve


def margin_columns(
    model: str, bands: Sequence[str], levels: dict[str, np.ndarray], study: Study, notes: Notes
) -> dict[str, np.ndarray]:
    """The level less the reference value in the worst band: above 0 it is exceeded. NaN if no band has a value."""
    tables = Coefficients("weighting", study.coefficients.get("weighting"), notes)
    chosen = [BAND_NAMES.index(band) for band in bands]
    columns = {}
    for complaint in ("rattling", "discomfort"):
        excess = levels[f"{model}_bands"] - reference_curve(complaint, coefficients=tables)[chosen]
        columns[f"{model}_{complaint}_margin"] = np.fmax.reduce(excess, axis=1)
    columns[f"{model}_g_margin"] = levels[f"{model}_g"] - tables["discomfort"]["g_level"]
    return columns
