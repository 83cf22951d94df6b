"""The ISO/TR 17534-4 cases, for gismap and for the oracle."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.noise import iso_cases
from tests.noise.helpers import noise_study
from tests.oracle.pairs import Oracle
from tests.scenes import decibels

PAGE = Path(__file__).resolve().parents[2] / "docs" / "methods" / "iso-cases.md"
NUMBER = r"[+-]\d\.\d\d"


def test_the_command_meets_every_case_and_the_page_says_so(shared_data, tmp_path_factory):
    cases = iso_cases.all_cases(shared_data)
    found = {name: iso_cases.deviations(case, tmp_path_factory.mktemp("case")) for name, case in cases.items()}
    worst = {name: np.abs(bands).max() for name, bands in found.items()}
    # As given, TC14's rounded octagon puts an independent calculation 0.103 dB off.
    assert worst.pop("TC14") < 0.115
    assert max(worst.values()) < 0.1, worst
    written, current = PAGE.read_text(encoding="utf-8"), iso_cases.page(cases, found)
    assert re.sub(NUMBER, "", written) == re.sub(NUMBER, "", current)
    # Another processor may round a level to the next hundredth.
    assert_allclose(*(np.array(re.findall(NUMBER, text), float) for text in (written, current)), atol=0.011)


@pytest.mark.parametrize("name", iso_cases.NAMES)
def test_the_oracle_meets_the_case_without_its_lateral_paths(shared_data, name):
    case = iso_cases.load(shared_data, name, unround=name in iso_cases.ROUNDED)
    layers = {
        name: data if name in ("ground", "terrain") else {"data": data, "z": "elevation"}
        for name, data in iso_cases.layers_of(case).items()
    }
    given, (x, y, _) = case["settings"], case["receiver"]["xyz"]
    site = {
        "ground": case["ground"]["default_G"],
        "temperature": given["temperature_c"],
        "humidity": given["humidity_pct"],
    }
    study = noise_study(
        layers, {"site": site}, method="cnossos", max_distance=2000, reflections=given["reflection_order"]
    )
    found = decibels(Oracle(study).energies(x, y, case["receiver"]["height_above_ground"]))
    assert_allclose(found, case["expected"]["LA_without_lateral"], atol=0.1)
