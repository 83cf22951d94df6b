"""From the rows of the source layers to power."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gismap._catalogue import english
from gismap._maps.noise.emission import known_power, road_emission, structure_power
from gismap._message import Where
from gismap._notes import Notes
from gismap._study.study import Study

A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
BANDS = [63, 125, 250, 500, 1000, 2000, 4000, 8000]
BY_PERIOD = {"light": 1000, "heavy": 200, "medium": 0, "motorcycles": 0, "mopeds": 0, "speed": 60, "lwa": np.nan}


def study_with(method="asj", site=None, coefficients=None, **noise):
    return Study(
        layers={"roads": {"path": "roads.geojson"}},
        noise={"method": method, **noise},
        site=site or {},
        coefficients=coefficients or {},
    )


def table(**fields):
    """Rows as the reader gives them: a field without a period goes to every period."""
    columns = {}
    for name, value in (BY_PERIOD | fields).items():
        if (name in BY_PERIOD or name.startswith(("speed_", "lw_"))) and not name.endswith(("_day", "_night")):
            columns |= {f"{name}_day": value, f"{name}_night": value}
        else:
            columns[name] = value
    frame = pd.DataFrame(columns, index=range(max(np.size(value) for value in columns.values())))
    return frame.assign(feature=[str(number + 1) for number in frame.index])


def emit(method="asj", gradient=0.0, settings=None, **fields):
    notes, roads = Notes(), table(**fields)
    study = study_with(method, **(settings or {}))
    return road_emission(roads, np.full(len(roads), gradient), study, Where("roads", "r.gpkg"), notes), notes


def per_metre(emission):
    """(rows, periods) in dB."""
    return 10 * np.log10((emission.density[..., None] * emission.power).sum(axis=(2, 3)))


@pytest.mark.parametrize(
    ("speed", "edition", "powers", "total"),
    [(60, 2018, [99.14, 106.54], 71.52), (40, 2018, [98.32, 104.82], 72.01), (40, 2023, [97.42, 104.82], 71.56)],
)
def test_asj_check_values(speed, edition, powers, total):
    emission, notes = emit(speed=speed, settings={"edition": edition})
    assert emission.classes == ("light", "heavy")
    assert_allclose(10 * np.log10(emission.power[0, 0, :, 0]), powers, atol=0.006)
    assert_allclose(per_metre(emission) - 8 + 10 * np.log10(np.pi / np.hypot(10, 1.2)), total, atol=0.006)
    assert any("no 'flow'" in text for text in notes.warnings)
    assert not emission.outside_range.any()
    assert [text.split()[0] for text in notes.unverified_constants] == ["asj.c_spec"]


def test_lorient_road_powers(shared_data):
    source = geopandas.read_file(shared_data / "lorient/ROADS2.shp")
    peer = pd.read_csv(shared_data / "lorient/peer_road_power_day.csv", index_col="PK").loc[source.PK]
    fields = {"light": source.TV_D - source.HV_D, "heavy": source.HV_D, "surface": source.PVMT}
    fields |= {"speed": source.LV_SPD_D, "speed_heavy": source.HV_SPD_D}
    emission, notes = emit("cnossos", **fields)
    bands = 10 * np.log10((emission.density[:, 0, :, None] * emission.power[:, 0]).sum(axis=1)) - A_WEIGHTS
    assert len(peer) == 549 and not notes.problems
    assert_allclose(bands, peer.to_numpy(), atol=0.001)
    emission, notes = emit("asj", **fields)
    assert np.isfinite(per_metre(emission)).all() and not notes.problems


def test_all_five_categories_reach_the_cnossos_check_value():
    emission, _ = emit(
        "cnossos",
        -7,
        {"emission_temperature": -5},
        **{"light": 58, "medium": 50, "heavy": 40, "mopeds": 100, "motorcycles": 100},
        **{"speed": 40, "speed_medium": 43, "speed_heavy": 45, "speed_mopeds": 35, "speed_motorcycles": 32},
        **{"surface": "NL03", "studs_pct": 50, "studs_months": 4, "junction": "lights", "junction_distance": 50},
    )
    bands = 10 * np.log10((emission.density[0, 0, :, None] * emission.power[0, 0]).sum(axis=0)) - A_WEIGHTS
    assert bands[0] == pytest.approx(87.223, abs=0.001)


def test_a_road_with_medium_vehicles_has_three_asj_classes():
    emission, _ = emit(speed=100, medium=[0, 50], mopeds=10)
    assert emission.classes == ("light", "heavy", "medium", "mopeds")
    with np.errstate(divide="ignore"):
        levels = 10 * np.log10(emission.power[:, 0, :, 0])
    assert_allclose(levels, [[105.8, 113.2, -np.inf, 109.6], [105.8, 114.4, 111.4, 109.6]])


TRAFFIC = [(name, 2000) for name in ("light", "heavy", "medium", "motorcycles", "mopeds")] + [
    (name, 110) for name in ("speed", "speed_heavy", "speed_medium", "speed_motorcycles", "speed_mopeds")
]
BUSY = {"medium": 200, "motorcycles": 200, "mopeds": 200}
BASE = {
    "asj": BUSY | {"surface": "porous", "surface_age": 1, "flow": "steady", "expressway": False},
    "cnossos": BUSY | {"junction": "lights", "junction_distance": 50, "studs_pct": 50, "studs_months": 6},
}


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [(method, *change) for method in BASE for change in [*TRAFFIC, ("gradient", 4)]]
    + [("asj", "surface", "type2"), ("asj", "surface", "dense"), ("asj", "surface_age", 5)]
    + [("asj", "flow", "nonsteady"), ("asj", "expressway", True), ("cnossos", "surface", "NL11")]
    + [("cnossos", "junction", "roundabout"), ("cnossos", "junction_distance", 5)]
    + [("cnossos", "studs_pct", 0), ("cnossos", "studs_months", 0)]
    + [("cnossos", "settings", {"emission_temperature": -5}), ("cnossos", "settings", {"site": {"temperature": -5}})]
    + [("cnossos", "settings", {"coefficients": {"cnossos": {"rolling": {"light": {"a": [100] * 8}}}}})]
    + [("asj", "settings", {"coefficients": {"asj": {"porous_steady": {"b": 31}}}})],
)
def test_every_field_and_setting_changes_the_power(method, field, value):
    before, after = emit(method, **BASE[method])[0], emit(method, **BASE[method] | {field: value})[0]
    assert np.abs(per_metre(after) - per_metre(before)).min() > 0.03


@pytest.mark.parametrize("method", BASE)
def test_periods_are_separate_and_an_empty_one_is_silent(method):
    emission, notes = emit(method, light_night=0, heavy_night=0, speed_night=0)
    assert not notes.problems and not emission.outside_range.any()
    assert not emission.density[:, 1].any() and not emission.power[:, 1].any()
    assert_allclose(emission.density[0, 0], [1000 / 60_000, 200 / 60_000])


@pytest.mark.parametrize("method", BASE)
def test_rows_do_not_affect_each_other(method):
    rng = np.random.default_rng(2)
    choices = {
        "speed": [15, 45, 60, 100],
        "medium": [0, 30],
        "surface": ["", "porous", "type2", "NL10"],
        "flow": ["", "steady", "nonsteady"],
        "expressway": [False, True],
        "junction": ["", "lights", "roundabout"],
        "gradient": [-8.0, 0.0, 3.0],
    }
    fields = {name: rng.choice(values, 20) for name, values in choices.items()}
    together = emit(method, **fields)[0]
    for row in range(20):
        alone = emit(method, **{name: values[row] for name, values in fields.items()})[0]
        assert_allclose(per_metre(alone)[0], per_metre(together)[row])
        assert (alone.outside_range[0], alone.c_spec[0]) == (together.outside_range[row], together.c_spec[row])


def test_surface_sets_the_propagation_terms():
    emission, notes = emit(surface=["dense", " Porous", "type2", "排水性舗装"])
    assert_allclose(emission.c_spec, [1, 0.75, 0.96, 0.75])
    assert list(emission.porous) == [False, True, False, True]
    assert not notes.problems and not any(text.startswith("repair") for text in notes.warnings)


@pytest.mark.parametrize(
    ("method", "foreign", "own"),
    [("asj", "NL02", "porous"), ("asj", "NL10", "dense"), ("cnossos", "porous", "NL01"), ("cnossos", "dense", "REF")],
)
def test_the_other_methods_surfaces_are_mapped_with_a_warning(method, foreign, own):
    emission, notes = emit(method, surface=[foreign, own])
    assert_allclose(emission.power[0], emission.power[1])
    assert any(f"feature 1: the method {method} has no surface '{foreign}'; we took {own}" in w for w in notes.warnings)


@pytest.mark.parametrize(
    ("method", "fields", "message"),
    [
        (
            "asj",
            {"surface": ["dense", "porus"]},
            "'porus' is unknown. Did you mean 'porous'? Use one of: dense, porous",
        ),
        ("cnossos", {"surface": ["REF", "gravel"]}, "REF, NL01"),
        ("cnossos", {"junction": ["", "bend"]}, "lights or roundabout"),
        ("asj", {"flow": ["", "jam"]}, "steady or nonsteady"),
        ("asj", {"speed": [50, 0]}, "traffic but no speed"),
    ],
)
def test_problems_name_the_feature_and_the_remedy(method, fields, message):
    (problem,) = map(english, emit(method, **fields)[1].problems)
    assert problem.startswith("roads (r.gpkg), feature 2") and message in problem


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("asj", {"speed": [40, 39], "flow": "steady"}),
        ("asj", {"speed": [60, 61], "flow": "nonsteady"}),
        ("asj", {"speed": [140, 141]}),
        ("asj", {"speed": [60, 50], "surface": "porous", "expressway": True}),
        ("asj", {"speed": [60, 50], "surface": "type2"}),
        ("asj", {"gradient": 6, "heavy": [0, 10]}),
        ("cnossos", {"speed": [20, 19]}),
        ("cnossos", {"speed": [130, 131]}),
        ("cnossos", {"speed": [40, 30], "surface": "NL05"}),
        ("cnossos", {"gradient": [-12, -13], "speed": [50, 50]}),
    ],
)
def test_rows_outside_a_formulas_range_are_marked(method, fields):
    emission, notes = emit(method, **fields)
    assert list(emission.outside_range) == [False, True]
    assert any(text.startswith("range: roads (r.gpkg), feature 2:") for text in notes.warnings)


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [
        ("asj", "junction", "lights"),
        ("asj", "studs_pct", 10),
        ("asj", "surface_age", 3),
        ("cnossos", "flow", "nonsteady"),
        ("cnossos", "surface_age", 3),
        ("cnossos", "studs_pct", 10),
    ],
)
def test_a_field_without_effect_is_reported(method, field, value):
    assert any(f"'{field}' has no effect" in text for text in emit(method, **{field: value})[1].warnings)


def test_structure_borne_power_by_bridge_type():
    notes, roads, types = Notes(), table(speed=[100] * 5), ["SC", "PC", "steel_box", "", None]
    power = structure_power(roads, types, ("light", "heavy"), study_with(), Where("roads"), notes)
    assert_allclose(10 * np.log10(power[:4, 0, 1]), [98.9, 90.9, 100.5, 98.9])
    assert not power[..., 0].any() and not power[4].any()
    assert any("feature 4: on a deck of unknown type" in text for text in notes.warnings)
    newer = structure_power(roads, types, ("light", "heavy"), study_with(edition=2023), Where("roads"), notes)
    assert 10 * np.log10(newer[0, 0, 1]) == pytest.approx(95.2)
    assert not structure_power(roads, types, ("light", "heavy"), study_with("cnossos"), Where("roads"), notes).any()
    structure_power(table(), ["rope"], ("light", "heavy"), study_with(), Where("roads"), notes)
    assert "'rope' has no structure-borne class" in english(notes.problems[0])


@pytest.mark.parametrize("method", BASE)
def test_point_sources(method):
    notes = Notes()
    bands = {f"lw_{band}": [np.nan, 80 - a, 80 - a] for band, a in zip(BANDS, A_WEIGHTS, strict=True)}
    sources = table(lwa=[95, np.nan, 70], lwa_night=[np.nan, np.nan, 70], **bands)
    power = known_power(sources, study_with(method), Where("sources"), notes)
    assert power.shape == (3, 2, 1 if method == "asj" else 8)
    assert_allclose(power.sum(axis=-1), [[10**9.5, 0], [8e8, 8e8], [1e7, 1e7]])
    assert_allclose(power[1], power[1, 0, 0])
    text = "\n".join(notes.warnings)
    assert "feature 1: no power level for night" in text and "feature 3: 'lwa' is not the A-weighted sum" in text
    assert ("feature 1: only 'lwa' is given" in text) == (method == "cnossos")
    if method == "cnossos":
        assert_allclose(np.diff(10 * np.log10(power[0, 0]) - A_WEIGHTS), -3)
