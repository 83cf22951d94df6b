import hashlib
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import gismap
from gismap._maps.plan import build_models
from gismap._notes import Notes
from gismap.models.weighting import BAND_CENTRES, BAND_NAMES
from tests import scenes
from tests.lowfreq.tones import profile

DECK = np.array([52, 55, 60, 68, 78, 84, 76, 70, 68, 70, 74, 77, 75, 72, 70, 69, 68, 66, 64, 62, 60.0])
LG_F, BANDS = np.log10(BAND_CENTRES), [f"bridge_bands_{band}" for band in BAND_NAMES]
FROM_EDGE = 3.75 + np.array([0, 5, 10, 20, 40])
D_EDGE = np.hypot(3.75, 4.8)
SPREAD = 10 * np.log10(7.5 / (np.pi * D_EDGE))
AT_EDGE = [(17.25, 3.75)]


def row(position="span", levels=DECK, **fields):
    bands = {} if levels is None else dict(zip(BAND_NAMES, levels, strict=True))
    return {"bridge": "D", "position": position, **bands, **fields}


def study(points=AT_EDGE, rows=None, line=((0, 0), (34.5, 0)), layers=None, settings=None, **fields):
    """The bridge of the check values."""
    fields = {"id": "D", "type": "SC", "width": 7.5, "clearance": 6.0, **fields}
    table = pd.DataFrame(rows or [row("joint"), row("span")])
    own = {"bridges": scenes.lines(line, **fields), "deck_vibration": table}
    return scenes.study({**own, "receivers": scenes.points(*points, height=1.2), **(layers or {})}, **settings or {})


def run(*arguments, **options):
    return gismap.run(study(*arguments, **options))


def column(name, *arguments, **options):
    return run(*arguments, **options).receivers[name].to_numpy()


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]


def law(distance, decay, edge=80):
    return edge + decay * np.log2(distance / D_EDGE)


def write_record(path, header="time,acceleration", scale=(1, 1), separator=",", rate=500, encoding="utf-8"):
    """A 16 Hz tone of 0.1 m/s2 rms, on top of gravity."""
    time = np.arange(12 * rate) / rate
    tone = 9.81 + 0.1 * np.sqrt(2) * np.sin(2 * np.pi * BAND_CENTRES[12] * time)
    lines = [f"{t * scale[0]:.4f}{separator}{a * scale[1]:.6f}" for t, a in zip(time, tone, strict=True)]
    text = "\r\n".join(lines).replace(".", "," if separator == ";" else ".")
    path.write_text(f"{header}\r\n{text}\r\n", encoding=encoding, newline="")
    return str(path)


def test_check_values_in_the_surroundings():
    points = [(x, y) for x in (17.25, 0) for y in FROM_EDGE]
    table = run(points, edge_joint=80.0, edge_span=80.0).receivers
    assert table["bridge_span_spl"][:5].tolist() == pytest.approx([80.00, 76.60, 74.00, 70.49, 66.38], abs=0.006)
    assert table["bridge_joint_spl"][5:].tolist() == pytest.approx([80.00, 76.36, 73.57, 69.82, 65.42], abs=0.006)
    assert table["bridge_spl"].equals(table[["bridge_joint_spl", "bridge_span_spl"]].max(axis=1))
    assert not table["bridge_flags"].any()


@pytest.mark.parametrize(
    ("position", "bands", "overall"), [("span", [69.30, 59.80, 55.30], 72.89), ("joint", [88.05, 71.90, 60.75], 90.23)]
)
def test_without_an_edge_level_the_labelled_assumption_carries_the_spectrum(position, bands, overall):
    result = run([(0, 3.75)], [row(position)])
    found = result.receivers.loc[0, ["bridge_bands_3.15", "bridge_bands_10", "bridge_bands_31.5", "bridge_spl"]]
    assert found.tolist() == pytest.approx(np.array([*bands, overall]) + SPREAD, abs=0.006)
    assert warned(result, "own rule") and any("edge_level" in name for name in result.unverified_constants)
    assert warned(result, "no deck_vibration data for the " + ("joint" if position == "span" else "span"))


def test_a_measured_edge_level_needs_no_assumption():
    result = run(edge_joint=85.0, edge_span=70.0)
    assert not warned(result, "own rule") and not result.unverified_constants


def test_the_g_level_and_the_margins():
    levels = np.where(np.arange(21) == 12, 100.0, -50.0)  # 16 Hz alone
    table = run(rows=[row(levels=levels)], edge_span=80.0).receivers
    names = ["bridge_g", "bridge_rattling_margin", "bridge_discomfort_margin", "bridge_g_margin"]
    assert table.loc[0, names].tolist() == pytest.approx([87.7, 80 - 77, 80 - 83, 87.7 - 92], abs=0.05)


def test_each_band_takes_the_louder_of_joint_and_span():
    joint, span, both = (
        column(BANDS, rows=rows, edge_joint=80.0, edge_span=76.0)
        for rows in ([row("joint")], [row("span")], [row("joint"), row("span")])
    )
    assert (joint > span).any() and (span > joint).any() and both == pytest.approx(np.maximum(joint, span))


def test_the_type_and_the_area_term():
    change = column(BANDS, rows=[row()], type="PC", area_term=2.0) - column(BANDS, rows=[row()])
    assert change[0] == pytest.approx((17.8 - 21.0) * LG_F + (-35.5 + 45.4) + 2)


@pytest.mark.parametrize("continuous", [False, True])
def test_several_spans_with_joints_at_the_piers_or_at_the_ends(continuous):
    fields = {"spans": "30; 60; 30", "edge_joint": 80.0, "edge_span": 80.0, "continuous": continuous}
    table = run([(30, 20), (60, 20)], line=[(0, 0), (120, 0)], **fields).receivers
    to_joint = np.linalg.norm([30 * continuous, 20, 4.8])
    assert table["bridge_joint_spl"][0] == pytest.approx(law(to_joint, -0.04 * 30 / 6 - 4.88))
    decay = 1.65 * np.log10((60 if continuous else 30) / 7.5) - 5.37
    assert table["bridge_span_spl"][1] == pytest.approx(law(np.hypot(20, 4.8), decay))


def test_the_measured_points_distance_from_the_joint():
    level = column("bridge_spl", [(17, 30)], [row(joint_distance=7.5)], edge_span=80.0)
    assert level == pytest.approx([law(np.hypot(30, 4.8), -5.37)])


def test_a_curved_bridge_is_heard_from_its_nearest_point():
    angle = np.linspace(0, 1, 61)
    arc, points = 60 * np.c_[np.cos(angle), np.sin(angle)], np.outer([40, 80], [np.cos(0.3), np.sin(0.3)])
    levels = column("bridge_span_spl", points, line=arc, edge_span=80.0)
    assert levels == pytest.approx([law(np.hypot(20, 4.8), 1.65 * np.log10(30 / 7.5) - 5.37)] * 2, abs=0.01)


def test_a_receiver_on_a_slope_is_at_its_own_elevation():
    terrain = profile((-50, 100), (10, 100), (50, 140))
    level = column("bridge_span_spl", [(17, 30)], layers=terrain, edge_span=80.0)
    assert level == pytest.approx([law(np.hypot(30, 21.2 - 6), -4.773)], abs=0.01)


def test_an_own_efficiency_serves_any_type():
    bands = column(BANDS, rows=[row(efficiency_a=10, efficiency_b=-30)], type="slab")
    assert bands[0] == pytest.approx(-10 * LG_F - 30 + DECK + 30.2 + SPREAD)


def test_an_efficiency_is_fitted_to_paired_rows():
    sound = -8 * LG_F - 25 + DECK + 30.2
    rows = [row(levels=DECK + step) for step in (-2, 2)] + [row(levels=sound + s, quantity="sound") for s in (-3, 3)]
    result = run(rows=rows)
    assert result.receivers.loc[0, BANDS].tolist() == pytest.approx(sound + SPREAD)
    assert warned(result, "efficiency_a = 12.00, efficiency_b = -25.00") and warned(result, "separate passes")


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"header": ""},
        {"header": "Logger 7\r\n時間 (ms);加速度 (gal)", "scale": (1000, 100), "separator": ";", "encoding": "cp932"},
        {"header": "t [s]\ta [m/s²]", "separator": "\t", "encoding": "utf-16"},
        {"header": "time_s a_g", "scale": (1, 1 / 9.80665), "separator": " "},
    ],
)
def test_a_record_stands_for_a_row_of_bands(tmp_path, style):
    rows = [row(levels=None, record=write_record(tmp_path / "pass.csv", **style))]
    expected = 21.0 * 1.2 - 45.4 - 20 * 1.2 + 80 + 30.2 + SPREAD
    assert column("bridge_bands_16", rows=rows) == pytest.approx([expected], abs=0.1)


def test_the_result_folder_says_which_record_was_read_and_what_it_held(tmp_path):
    path = tmp_path / "pass.csv"
    gismap.run(study(rows=[row(levels=None, record=write_record(path))]), out=tmp_path / "out")
    inputs = json.loads((tmp_path / "out/run.json").read_text("utf-8"))["inputs"]
    (record,) = inputs["deck_vibration"]["records"].values()
    assert (record["name"], record["sha256"]) == ("pass.csv", hashlib.sha256(path.read_bytes()).hexdigest())
    assert record["levels"]["16"] == pytest.approx(20 * np.log10(0.1 / 1e-5), abs=0.1)
    assert "records" not in inputs["bridges"]


def test_a_record_may_have_its_columns_swapped_and_one_of_remarks(tmp_path):
    path = tmp_path / "pass.csv"
    rows = [row(levels=None, record=write_record(path))]
    plain = column(BANDS, rows=rows)
    path.write_text("\n".join(",".join([*line.split(",")[::-1], "ok"]) for line in path.read_text().splitlines()))
    assert column(BANDS, rows=rows) == pytest.approx(plain)
    path.write_text(path.read_text().replace("-", "\u2212"), "utf-8")
    assert column(BANDS, rows=rows) == pytest.approx(plain)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:100] + lines[101:], "even steps, and do not after 0.196 s"),
        (lambda lines: lines[1::5], "too few for the 100 Hz band"),
        (lambda lines: [*lines[:9], "0.016,overload", *lines[10:]], "sample 9 is"),
        (lambda lines: [f"{line},0" for line in lines], "3 columns"),
        (lambda lines: lines[:1], "no rows of numbers"),
        (lambda lines: lines[:2], "even steps"),
    ],
)
def test_a_bad_record_is_an_error_that_names_it(tmp_path, spoil, message):
    path = tmp_path / "pass.csv"
    write_record(path)
    path.write_text("\n".join(spoil(path.read_text().splitlines())))
    with pytest.raises(gismap.InputError, match=f"pass.csv.*{message}"):
        run(rows=[row(levels=None, record=str(path))])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"type": "wood"}, "type.*SC, SP, ST, PC"),
        ({"type": "slab"}, "no published radiation efficiency"),
        ({"id": "E"}, 'bridge is "D".*no bridge has that id. The ids are "E"'),
        ({"spans": "20; 20"}, "add up to 40.0 m, but the line is 34.5 m"),
        ({"rows": [row(levels=np.where(np.arange(21) == 5, np.nan, DECK))]}, r"3\.15"),
        ({"rows": [row(quantity="sound")]}, "none of the acceleration"),
        ({"rows": [row(efficiency_a=3)]}, "both efficiency_a and efficiency_b"),
        ({"rows": [row(efficiency_a=3, efficiency_b=-9), row(quantity="sound")]}, "not both"),
    ],
)
def test_bad_input_is_a_clear_error(options, message):
    with pytest.raises(gismap.InputError, match=message):
        run(**options)


def test_results_beyond_the_measured_range_are_flagged():
    points, reach = [(17, 43), (17, 45), (17, 250)], {"lowfreq": {"bridge_max_distance": 200}}
    table = run(points, settings=reach).receivers
    assert table["bridge_flags"].tolist() == [0, 4, 2] and table["bridge_spl"].isna().tolist() == [False, False, True]
    assert column("bridge_flags", [(0, 0.5)], clearance=2.0) == [4]  # far nearer than any microphone stood
    for options, words in (({"width": 20.0}, "width of 20.0 m"), ({"spans": "17; 17.5"}, "span of 17.0 m")):
        result = run(**options)
        assert result.receivers["bridge_flags"][0] == 4 and warned(result, words)


def test_a_bridge_without_data_gives_advice_and_no_level_but_carries_its_road():
    layers = study(layers={"roads": scenes.roads([(0, 0), (34.5, 0)])}).layers
    notes = Notes()
    site, models = build_models(scenes.study({k: v for k, v in layers.items() if k != "deck_vibration"}), notes)
    assert "bridge" not in models and not notes.problems and (site.roads["deck"] == 0).all()
    assert warned(notes, "measure the deck's vertical acceleration at an expansion joint and at mid-span")


def test_two_bridges_give_the_maximum_on_the_map_and_in_explain():
    two = scenes.lines([(0, 0), (34.5, 0)], [(0, 60), (34.5, 60)], id=["D", "E"], type="SC", width=7.5, clearance=6.0)
    rows, grid = [row(), row(bridge="E")], {"grid": {"cell_size": 5, "bounds": (0, -50, 35, 110)}}
    both = study(rows=rows, layers={"bridges": two.assign(edge_span=80.0)}, settings=grid)
    y = 107.5 - 5 * np.arange(32)
    expected = law(np.hypot(np.minimum(np.abs(y), np.abs(y - 60)), 4.8), -4.773)
    assert gismap.run(both).rasters["bridge_spl"].array[:, 3] == pytest.approx(expected, abs=0.01)
    site, models = build_models(both, Notes())
    explained = models["bridge"].explain(site.points([17.5], [y[3]], 1.2))
    assert explained.combined_by == "maximum" and len(explained.shares) == 2
    assert max(share.levels["bridge_spl"] for share in explained.shares) == pytest.approx(expected[3], abs=0.01)
    assert shapely.Point(explained.paths[0].plan[0]).distance(shapely.Point(17.5, 60)) < 1e-6
    assert not models["bridge"].job((2000, 0, 2100, 100)).bridges
