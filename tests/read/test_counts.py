"""Dashes, totals, gaps and times in a table of counts."""

import datetime as dt
import random

import pandas as pd
import pytest
from pytest import approx

import gismap
from tests import scenes
from tests.read.counts import DAY, Joined, csv, sheet
from tests.read.samples import LINE, X, Y

USUAL = [1000, 100, 200, 40]
HEADER = "id,hour,light,heavy"
BY_WAY = "id,hour,direction,light,heavy"


def flows(hour, part=1):
    light, heavy = USUAL[:2] if hour % 24 in DAY else USUAL[2:]
    return round(light * part), round(heavy * part)


def hours(*labels, part=1):
    return [("A", hour, *labels, *flows(hour, part)) for hour in range(24)]


def two_roads(**fields):
    return scenes.lines(LINE, [(X, Y + 500), (X + 300, Y + 500)], id=["A", "B"], speed=60, **fields)


def test_a_plain_table_needs_no_word(tmp_path):
    joined = Joined(csv(tmp_path, HEADER, hours()))
    assert (joined.flows, joined.codes) == (approx(USUAL), set())


@pytest.mark.parametrize("none", ["-", "", "－", "—", "ー"])
def test_a_dash_or_blank_in_a_counted_row_is_none(tmp_path, none):
    rows = [("A", h, flows(h)[0], 100 if h in DAY else 80 if h == 5 else none) for h in range(24)]
    joined = Joined(csv(tmp_path, HEADER, rows))
    assert (joined.flows, joined.codes) == (approx([1000, 100, 200, 10]), {"blanks_are_none"})


def test_a_whole_period_of_dashes_is_none_and_of_blanks_is_a_gap(tmp_path):
    def table(none):
        return csv(tmp_path, HEADER, [("A", h, 50, 100 if h in DAY else none) for h in range(24)])

    road = scenes.lines(LINE, id="A", speed=60, heavy=7)
    assert Joined(table("-"), road).flows[3] == 0
    joined = Joined(table(""), road)
    assert (joined.flows[3], joined.doubts) == (7, {"blank_in_period"})


def test_dashes_in_a_row_for_each_road(tmp_path):
    table = csv(tmp_path, "id,light,heavy", [("A", 50, "-"), ("B", 60, 5)])
    assert Joined(table, two_roads()).flows[1] == 0
    joined = Joined(table, two_roads(heavy=7))
    assert (joined.flows[1], joined.doubts) == (7, {"dashes_left_to_roads"})


def test_a_blank_is_not_none_where_the_total_says_otherwise(tmp_path):
    rows = [("A", h, 100, "" if h == 3 else 10, 110) for h in range(24)]
    assert Joined(csv(tmp_path, HEADER + ",total", rows)).flows[3] == approx(10)


@pytest.mark.parametrize("cells", [("", ""), (-1, -1), ("欠測", "欠測"), (200, "***"), (200, "n/a"), (200, -9999)])
def test_faults_are_gaps(tmp_path, cells):
    rows = hours()
    rows[3] = ("A", 3, *cells)
    joined = Joined(csv(tmp_path, HEADER, rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), {"hours_missing"})


def test_marks_in_a_frame_with_names_of_its_own():
    frame = pd.DataFrame([*hours(), ("A", "Summe", 17600, 1920)], columns=["Nr", "Zeit", "Pkw", "Lkw"])
    frame.loc[3, "Lkw"] = -1
    joined = Joined({"data": frame, "fields": {"id": "Nr", "light": "Pkw", "heavy": "Lkw"}})
    assert joined.flows == approx(USUAL)
    assert frame.loc[3, "Lkw"] == -1


def test_speeds_of_hours_without_vehicles(tmp_path):
    cells = {0: (0, 0, 0), 1: (0, 0, ""), 2: (0, 0, "-"), 3: (9, 1, 0)}
    joined = Joined(csv(tmp_path, HEADER + ",speed", [("A", h, *cells.get(h, (9, 1, 80))) for h in range(24)]))
    assert (joined.roads["speed_night"][0], joined.codes) == (approx(80), {"zero_speeds_left_out"})


@pytest.mark.parametrize("at", [0, 12, 24])
@pytest.mark.parametrize(
    "row",
    [
        *(("A", word, 17600, 1920) for word in ("Total", "sum", "合　計", "計", "24h", "24時間計", "0-24", "")),
        *(("A", word, 12000, 1200) for word in ("昼間計", "12時間計", "7-19", "07:00-19:00", "12h", "小計", "Day")),
        ("A", "22-6", 1600, 320),
        ("A", "mean", 733, 80),
        ("A", "AM peak", 1000, 100),
        ("Total", "", 17600, 1920),
        ("A total", "", 17600, 1920),
        ("", "合計", 17600, 1920),
    ],
)
def test_summary_rows_are_left_out(tmp_path, row, at):
    rows = hours()
    rows.insert(at, row)
    joined = Joined(csv(tmp_path, HEADER, rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())
    assert "summary_rows" in joined.codes


@pytest.mark.parametrize("label", ["Total", "7-19", "昼間計"])
def test_a_total_that_disagrees(tmp_path, label):
    joined = Joined(csv(tmp_path, HEADER, [*hours(), ("A", label, 150000, 1200)]))
    assert (joined.flows, joined.doubts) == (approx(USUAL), {"summary_disagrees"})


def test_names_and_hours_that_are_no_summaries(tmp_path):
    rows = [("Peak Road", f"{h}h", *flows(h)) for h in range(24)]
    joined = Joined(csv(tmp_path, HEADER, rows), scenes.lines(LINE, id="Peak Road", speed=60))
    assert (joined.flows, joined.codes) == (approx(USUAL), set())


@pytest.mark.parametrize("both", ["both", "上下計", "断面", "Total", "NB+SB", ""])
def test_both_directions_beside_the_single_ones(tmp_path, both):
    rows = [*hours("up", part=0.75), ("A", "total", "up", 13200, 1440), *hours("down", part=0.25), *hours(both)]
    joined = Joined(csv(tmp_path, BY_WAY, rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())


def test_both_directions_alone_or_beside_one(tmp_path):
    for rows in (hours("both"), hours("both") + hours("up", part=0.25)):
        joined = Joined(csv(tmp_path, BY_WAY, rows))
        assert (joined.flows, joined.doubts) == (approx(USUAL), set())


@pytest.mark.parametrize("column", ["direction", "lane"])
@pytest.mark.parametrize("lacking", [{3}, {7, 8, 23}, {22, 23, 0, 1, 2, 3, 4, 5}])
def test_a_gap_in_one_direction_is_filled_in_ratio(tmp_path, column, lacking):
    def table(left_out):
        rows = hours(1, part=0.25) + [row for row in hours(2, part=0.75) if row[1] not in left_out]
        return csv(tmp_path, f"id,hour,{column},light,heavy", rows)

    assert Joined(table(())).codes == set()
    joined = Joined(table(lacking))
    assert (joined.flows, joined.doubts) == (approx(USUAL), {"direction_filled"})


def test_one_direction_of_a_two_way_road(tmp_path):
    table = csv(tmp_path, "id,direction,light,heavy", [("A", 1, 50, 5), ("B", 1, 50, 5), ("B", 2, 50, 5)])
    assert Joined(table, two_roads()).doubts == {"one_direction_only"}
    assert Joined(table, two_roads(oneway=[True, False])).doubts == set()


SPELLINGS = {
    "plain": lambda m, n: f"{m // 60}:{m % 60:02}",
    "range": lambda m, n: f"{m // 60:02}:{m % 60:02}-{(m + n) // 60:02}:{(m + n) % 60:02}",
    "inclusive": lambda m, n: f"{m // 60}:{m % 60:02}～{(m + n - 1) // 60}:{(m + n - 1) % 60:02}",
    "military": lambda m, n: f"{m // 60:02}{m % 60:02}",
    "military number": lambda m, n: m // 60 * 100 + m % 60,
    "point": lambda m, n: f"{m // 60}.{m % 60:02}",
    "fraction": lambda m, n: f"{m / 1440:.6f}",
    "serial": lambda m, n: f"{45413 + m / 1440:.6f}",
    "iso": lambda m, n: f"2024-05-01T{m // 60:02}:{m % 60:02}:00+09:00",
    "american": lambda m, n: f"5/1/2024 {(m // 60 - 1) % 12 + 1}:{m % 60:02} {'AM' if m < 720 else 'PM'}",
    "to 30": lambda m, n: f"{m // 60 + 24 * (m < 360)}時{m % 60:02}分",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_times_as_they_are_written(tmp_path, spelling, minutes):
    rows = [("A", SPELLINGS[spelling](m, minutes), *flows(m // 60, minutes / 60)) for m in range(0, 1440, minutes)]
    joined = Joined(csv(tmp_path, "id,time,light,heavy", rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())


@pytest.mark.parametrize(
    "cell", [lambda t: t, lambda t: dt.datetime(2024, 5, 1) + t, lambda t: (dt.datetime.min + t).time()]
)
def test_a_workbooks_times(tmp_path, cell):
    rows = [("A", cell(dt.timedelta(minutes=m)), *flows(m // 60, 0.25)) for m in range(360, 1800, 15)]
    assert Joined(sheet(tmp_path, [HEADER.split(","), *rows])).flows == approx(USUAL)


def test_start_and_end_in_two_columns(tmp_path):
    rows = [("A", f"{h}:00", f"{h}:10", 50, 5) for h in range(24)]
    joined = Joined(csv(tmp_path, "id,from,to,light,heavy", rows))
    assert (joined.flows, joined.codes) == (approx([300, 30] * 2), {"rows_are_counts", "parts_of_hours_missing"})
    streets = csv(tmp_path, "id,from,to,light,heavy", [("A", 1, 2, 50, 5), ("B", 2, 3, 50, 5)])
    assert Joined(streets, two_roads()).flows == [50, 5] * 2


def test_hours_that_end(tmp_path):
    rows = [("A", h + 1, *flows(h)) for h in range(24)]
    joined = Joined(csv(tmp_path, "id,Hour ending,light,heavy", rows))
    assert (joined.flows, joined.codes) == (approx(USUAL), set())
    assert Joined(csv(tmp_path, HEADER, rows)).doubts == {"hours_run_to_24"}


def test_rows_of_several_hours(tmp_path):
    joined = Joined(csv(tmp_path, HEADER, [("A", f"{h}-{h + 2}", *flows(h, 2)) for h in range(0, 24, 2)]))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())
    joined = Joined(csv(tmp_path, HEADER, [("A", "6-22", 16000, 1600), ("A", "22-6", 1600, 320)]))
    assert (joined.flows, joined.doubts) == (approx(USUAL), {"long_rows_are_counts"})
    assert "rows_across_periods" in Joined(csv(tmp_path, HEADER, [("A", "7-19", 9, 1), ("A", "19-7", 9, 1)])).doubts
    assert "hours_far_apart" in Joined(csv(tmp_path, HEADER, hours()[::3])).doubts


def test_quarters_only_in_the_peak(tmp_path):
    rows = [row for row in hours() if row[1] != 8] + [("A", f"8:{m:02}", 250, 25) for m in range(0, 60, 15)]
    joined = Joined(csv(tmp_path, HEADER, rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), {"hours_among_parts"})


def test_quarters_that_are_rates(tmp_path):
    rows = [("A", f"{m // 60}:{m % 60:02}", *flows(m // 60)) for m in range(0, 1440, 15)]
    joined = Joined(csv(tmp_path, "id,time,light (veh/h),heavy (台/時),speed (km/h)", rows))
    assert (joined.flows, joined.codes) == (approx(USUAL), {"rows_are_rates"})


def test_times_in_utc(tmp_path):
    rows = [("A", f"2024-05-01T{h:02}:00:00Z", 9, 1) for h in range(24)]
    assert Joined(csv(tmp_path, "id,timestamp,light,heavy", rows)).doubts == {"times_in_utc"}


@pytest.mark.parametrize("seed", range(8))
def test_neither_interval_nor_days_nor_gaps_change_a_steady_week(tmp_path, seed):
    rng = random.Random(seed)
    minutes = rng.choice([5, 10, 15, 30])
    light = [12 * rng.randrange(1, 90) for _ in range(24)]
    first = dt.datetime(2024, 5, 1, rng.randrange(24))
    times = [first + dt.timedelta(minutes=m) for m in range(0, rng.randrange(50, 150) * 60, minutes)]
    rows = [("A", f"{t:%d.%m.%Y}", f"{t:%H:%M}", light[t.hour] * minutes // 60, 1) for t in times]
    joined = Joined(csv(tmp_path, "id,date,time,light,heavy", rng.sample(rows, len(rows) * 9 // 10)))
    day = sum(light[6:22])
    assert joined.flows == approx([day / 16, 60 / minutes, (sum(light) - day) / 8, 60 / minutes])
    assert ("days_averaged" in joined.codes, joined.doubts) == (True, set())


def test_weekends_and_years(tmp_path):
    def table(second):
        rows = hours("2024-05-03") + hours(second, part=0.5)
        return csv(tmp_path, "id,hour,date,light,heavy", rows)

    joined = Joined(table("2024-05-04"))
    assert joined.flows == approx([750, 75, 150, 30])
    assert "the weekend has 50% of the weekdays' traffic" in joined.text
    assert Joined(table("2024-05-02")).doubts == set()
    assert Joined(table("2019-05-02")).doubts == {"days_far_apart"}
    with pytest.raises(gismap.InputError, match="same road and time"):
        Joined(table("2024-05-03"))


@pytest.mark.parametrize(
    ("rows", "doubts"),
    [
        ([("day", 8000, 800), ("night", 800, 80)], {"like_period_totals"}),
        ([("day", 800, 80), ("night", 200, 20), ("total", 1000, 100)], {"like_period_totals"}),
        ([("day", 800, 80), ("night", 200, 20), ("24h", 14400, 1440)], set()),
        ([("day", 3000, 300), ("night", 700, 200)], set()),
        ([("day", 300, 30), ("night", 20, 2)], set()),
    ],
)
def test_totals_of_periods(tmp_path, rows, doubts):
    assert Joined(csv(tmp_path, "id,period,light,heavy", [("A", *row) for row in rows])).doubts == doubts


def test_a_share_is_averaged_over_the_vehicles(tmp_path):
    table = csv(tmp_path, "id,direction,total,heavy_pct", [("A", 1, 900, 10), ("A", 2, 100, 50)])
    assert Joined(table).flows[:2] == approx([860, 140])


def test_quarters_that_end_and_days_by_name(tmp_path):
    ends = range(15, 1441, 15)
    rows = [("A", day, f"{m // 60}:{m % 60:02}", *flows((m - 1) // 60, 0.25)) for day in ("Mon", "Tue") for m in ends]
    joined = Joined(csv(tmp_path, "id,day,time,light,heavy", rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())
