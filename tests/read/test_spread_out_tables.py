"""Counts spread over columns or sheets, outages, and headings or counts that are merged."""

import openpyxl
import pytest
from pytest import approx

import gismap
from gismap._read.schema import OCTAVES
from tests.read.counts import Joined, csv, sheet
from tests.read.samples import X, Y, layer, problems, read

HOURS = range(24)


def days(folder, second, remark="", date="2024-05-15", first=200):
    rows = [("A", "2024-05-14", h, first, 0, "ok") for h in HOURS]
    rows += [("A", date, h, second(h), 0, remark) for h in HOURS]
    return Joined(csv(folder, "id,date,hour,light,heavy,status", rows))


def test_zeros_that_are_marked_as_a_fault(tmp_path):
    joined = days(tmp_path, lambda h: 0, "fault")
    assert (joined.flows, joined.doubts) == (approx([200, 0] * 2), set())


@pytest.mark.parametrize("second", [lambda h: 0, lambda h: 0 if 9 <= h < 13 else 200])
def test_zeros_at_busy_times(tmp_path, second):
    assert days(tmp_path, second).doubts == {"zeros_like_outage"}


def test_innocent_zeros(tmp_path):
    assert not days(tmp_path, lambda h: h % 3, first=2).doubts
    assert days(tmp_path, lambda h: 0, date="2024-05-19").doubts == {"weekend_differs"}


@pytest.mark.parametrize("labels", [("day (6-22)", "night (22-6)"), ("昼間（6時～22時）", "夜間（22時～6時）")])
def test_periods_with_their_hours(tmp_path, labels):
    rows = [("A", labels[0], 640, 32), ("A", labels[1], 64, 8)]
    joined = Joined(csv(tmp_path, "id,period,light,heavy", rows))
    assert (joined.flows, joined.doubts) == (approx([40, 2, 8, 1]), {"long_rows_are_counts"})
    assert Joined(csv(tmp_path, "id,period,light (veh/h),heavy (veh/h)", rows)).flows == approx([640, 32, 64, 8])


def test_no_period_of_the_study(tmp_path):
    with pytest.raises(gismap.InputError, match='The table has "Tag", "Nacht"'):
        Joined(csv(tmp_path, "id,period,light,heavy", [("A", "Tag", 640, 32), ("A", "Nacht", 64, 8)]))


def test_the_four_classes_of_the_census(tmp_path):
    rows = [("A", h, '"1,200"', 100, "-", 30) if h else ("A", h, "欠測", 100, 5, 25) for h in HOURS]
    joined = Joined(csv(tmp_path, "区間番号,時間帯,乗用車,小型貨物車,バス,普通貨物車", rows))
    assert joined.flows == approx([1300, 30] * 2)


def test_a_column_of_minutes(tmp_path):
    rows = [("A", h, minute, 10 + minute, 1) for h in HOURS for minute in (0, 15, 30, 45)]
    assert Joined(csv(tmp_path, "id,hour,minute,light,heavy", rows)).flows == approx([130, 4] * 2)
    lowest_speeds = [("A", h, 30 + h, 100, 1) for h in HOURS]
    assert Joined(csv(tmp_path, "id,hour,min,light,heavy", lowest_speeds)).flows == approx([100, 1] * 2)


def sheets(folder, names):
    book = openpyxl.Workbook()
    for name, light in zip(names, (300, 100), strict=True):
        page = book.create_sheet(name)
        for row in (["id", "hour", "light", "heavy"], *(["A", h, light, 10] for h in HOURS)):
            page.append(row)
    book.save(folder / "counts.xlsx")
    return {"path": folder / "counts.xlsx", "layer": list(names)}


def test_a_sheet_for_each_direction_or_day(tmp_path):
    assert Joined(sheets(tmp_path, ["上り", "下り"])).flows == approx([400, 20] * 2)
    assert Joined(sheets(tmp_path, ["Tue 14 May", "2024-05-15"])).flows == approx([200, 10] * 2)
    for unclear in (["2019", "2024"], ["Mon NB", "Mon SB"], ["2024-05-14 up", "2024-05-14 down"]):
        with pytest.raises(gismap.InputError, match="same road and time"):
            Joined(sheets(tmp_path, unclear))


@pytest.mark.parametrize(
    ("second", "oneway", "doubted"),
    [(f"{X + 300} {Y + 8}, {X} {Y + 8}", "yes", True), (f"{X + 300} {Y}, {X + 600} {Y}", "no", False)],
)
def test_a_count_that_is_merged_over_roads(tmp_path, second, oneway, doubted):
    rows = [
        ["wkt", "oneway", "light", "heavy", "speed"],
        [f"LINESTRING ({X} {Y}, {X + 300} {Y})", oneway, 800, 80, 60],
        [f"LINESTRING ({second})", oneway, None, 80, None],
    ]
    path = sheet(tmp_path, rows, ["C2:C3", "E2:E3"])
    warnings = read({"crs": "EPSG:6677"}, roads=path)[1]
    assert ('"light" is merged' in warnings, '"speed" is merged' in warnings) == (doubted, False)


def bands_under(folder, heading):
    rows = [["x", "y", heading], [None, None, *(f"{hz} Hz" for hz in OCTAVES)], [X, Y + 30, *range(81, 89)]]
    return sheet(folder, rows, ["A1:A2", "B1:B2", "C1:J1"])


@pytest.mark.parametrize(
    ("heading", "weighting"), [("Sound power level dB(A)", "A"), ("LwA", "A"), ("Sound power (dB re 1 pW)", "Z")]
)
def test_one_heading_over_the_bands(tmp_path, heading, weighting):
    source = layer("noise_sources", bands_under(tmp_path, heading)).iloc[0]
    assert (source["lw_63_day"], source["lw_8000_day"], source["weighting"]) == (81, 88, weighting)


def test_bands_of_sound_pressure_are_no_power(tmp_path):
    assert "there is no lwa" in problems(noise_sources=bands_under(tmp_path, "Sound pressure level at 1 m"))
    assert "dB(C)" in problems(noise_sources=bands_under(tmp_path, "Sound power level dB(C)"))
