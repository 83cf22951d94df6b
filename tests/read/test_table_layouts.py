"""Merged cells, blocks, headers of several rows and wide tables."""

import pytest
from pytest import approx

import gismap
from gismap._read import limits
from gismap._read.formats.merged import Range, fill_merged
from tests.read.counts import DAY, Joined, csv, sheet
from tests.read.samples import X, Y, layer, written

USUAL = [1000, 100, 200, 40]
BY_PERIOD = [["id", "period", "light", "heavy", "speed"], ["A", "day", 1000, 100, 100], ["A", "night", 200, 40, 100]]


@pytest.mark.parametrize("merged", [["E2:E3"], ["A2:A3"], ["A2:A3", "E2:E40"]])
def test_merged_ids_and_speeds(tmp_path, merged):
    joined = Joined(sheet(tmp_path, BY_PERIOD, merged))
    assert (joined.flows, joined.roads["speed_night"][0], joined.codes) == (approx(USUAL), approx(100), set())


def test_a_merged_count_is_not_repeated_in_silence(tmp_path):
    joined = Joined(sheet(tmp_path, BY_PERIOD, ["D2:D3"]))
    assert (joined.flows[3], joined.doubts) == (100, {"merged_count_repeated"})
    rows = [["id", "direction", "light", "heavy"], ["A", "up", 1000, 60], ["A", "down", None, 40]]
    joined = Joined(sheet(tmp_path, rows, ["C2:C3"]))
    assert (joined.flows[:2], joined.doubts) == ([1000, 100], {"merged_count_shared"})


def test_a_sheet_whose_cells_are_all_two_wide(tmp_path):
    rows = [["Points"], ["x", None, "y", None], [X, None, Y + 9, None], ["Source: our survey"]]
    path = sheet(tmp_path, rows, ["A1:D1", "A2:B2", "C2:D2", "A3:B3", "C3:D3", "A4:D4"])
    assert [point.coords[0] for point in layer("receivers", path).geometry] == [(X, Y + 9)]


@pytest.mark.parametrize("again", ["", "〃", "同上"])
def test_what_stands_only_on_the_first_row(tmp_path, again):
    rows = [("A", "day", 1000, 100, 100), (again, "night", 200, 40, again)]
    joined = Joined(csv(tmp_path, "id,period,light,heavy,speed", rows))
    assert (joined.flows, joined.roads["speed_night"][0], joined.doubts) == (approx(USUAL), approx(100), set())


def test_a_speed_for_one_period_only(tmp_path):
    joined = Joined(csv(tmp_path, "id,period,light,heavy,speed", [BY_PERIOD[1], ("A", "night", 200, 40, "")]))
    assert (joined.roads["speed_night"][0], joined.doubts) == (60, {"blank_in_period"})


def test_blocks_of_directions_and_of_hours(tmp_path):
    ways = {"上り": (30, 3), "下り": (20, 2), "計": (50, 5)}
    by_way = [["", way * (h == 0), h, *ways[way]] for way in ways for h in range(24)]
    by_hour = [["", way, h if way == "上り" else "", *ways[way]] for h in range(24) for way in ways]
    for rows in (by_way, by_hour):
        rows[0][0] = "A"
        joined = Joined(csv(tmp_path, "区間番号,方向,時間帯,小型車,大型車", rows))
        assert (joined.flows, joined.doubts) == (approx([50, 5] * 2), set())


@pytest.mark.parametrize(
    "text",
    [
        "区間番号,小型車,,大型車,\n,昼間,夜間,昼間,夜間\nA,1000,200,100,40",
        ",小型車(台/時),,大型車(台/時),\n区間番号,昼間,夜間,昼間,夜間\nA,1000,200,100,40",
        "Counts of May\nid,Day,,Night,\n,light,heavy,light,heavy\nA,1000,100,200,40",
        ",Day (6-22),Day (6-22),Night (22-6),Night (22-6)\nid,light,heavy,light,heavy\nA,1000,100,200,40",
        ",,Day,,,Night,\nid,light,heavy,speed,light,heavy,speed\nA,1000,100,50,200,40,50",
        "id,Day,,Night,\n,light,heavy,light,heavy\n,veh/h,veh/h,veh/h,veh/h\nA,1000,100,200,40",
        "id,period,NB,,SB,\n,,light,heavy,light,heavy\nA,day,600,60,400,40\nA,night,150,30,50,10",
        "id,period,light_NB,heavy_NB,light_SB,heavy_SB\nA,day,600,60,400,40\nA,night,150,30,50,10",
        "id,区分,上り,,下り,,合計,\n,,小型,大型,小型,大型,小型,大型\nA,昼,600,60,400,40,1000,100\n,夜,150,30,50,10,200,40",
        "id,上り,,,,下り,,,\n,昼間,,夜間,,昼間,,夜間,\n,小型,大型,小型,大型,小型,大型,小型,大型\nA,600,60,150,30,400,40,50,10",
    ],
)
def test_headers_of_several_rows(tmp_path, text):
    joined = Joined(written(tmp_path / "a.csv", text))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())


def test_a_merged_header(tmp_path):
    rows = [["id", "Day", None, "Night", None, "speed"], [None, *["light", "heavy"] * 2], ["A", *USUAL, 80]]
    joined = Joined(sheet(tmp_path, rows, ["A1:A2", "B1:C1", "D1:E1", "F1:F2"]))
    assert (joined.flows, joined.roads["speed_day"][0], joined.codes) == (approx(USUAL), approx(80), set())


def test_a_last_group_does_not_take_in_the_next_column(tmp_path):
    table = written(tmp_path / "a.csv", ",Day,,Night,,\nid,light,heavy,light,heavy,speed\nA,1000,100,200,40,80")
    assert Joined(table).roads["speed_day"][0] == approx(80)


def test_two_rows_in_another_layer(tmp_path):
    table = written(tmp_path / "a.csv", f"id,Position,,height\n,x,y,\nR,{X},{Y + 9},4\n")
    assert layer("receivers", table)[["id", "height"]].to_numpy().tolist() == [["R", 4]]
    table = written(tmp_path / "b.csv", f"x,y,lwa,\n,,day,night\n{X},{Y},90,80\n")
    assert layer("noise_sources", table)[["lwa_day", "lwa_night"]].to_numpy().tolist() == [[90, 80]]


def test_a_column_for_each_hour(tmp_path):
    header = ",".join(f"{h}:00" for h in range(24))
    light, heavy = ([USUAL[at] if h in DAY else USUAL[at + 2] for h in range(24)] for at in (0, 1))
    rows = [("A", "light", *light, sum(light)), ("", "heavy", *heavy, sum(heavy))]
    joined = Joined(csv(tmp_path, f"id,class,{header},total", rows))
    assert (joined.flows, joined.doubts) == (approx(USUAL), set())
    joined = Joined(csv(tmp_path, f"id,heavy_pct,{header}", [("A", 10, *light)]))
    assert (joined.flows, joined.codes) == (approx([900, 100, 180, 20]), {"hours_are_totals"})
    assert Joined(csv(tmp_path, f"id,class,{header},total", [*rows, ("", "tram", *heavy, 0)])).doubts == {
        "classes_unknown"
    }
    with pytest.raises(gismap.InputError, match="same road and the same"):
        Joined(csv(tmp_path, f"id,class,{header},total", rows * 2))


def test_hidden_rows_and_formulas(tmp_path):
    assert Joined(sheet(tmp_path, BY_PERIOD, hidden=[3])).doubts == {"hidden_rows"}
    assert Joined(sheet(tmp_path, BY_PERIOD, hidden=[9])).doubts == set()
    rows = [["id", "direction", "light", "heavy"], ["A", "=F1", 9, 1], ["Total", None, "=SUM(C2:C2)", "=SUM(D2:D2)"]]
    assert Joined(sheet(tmp_path, rows)).doubts == {"label_is_formula"}


def test_merged_cells_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    rows = {number: ["a"] * (100 if number == 1 else 1) for number in range(1, 50)}
    with pytest.raises(gismap.InputError, match="the limit is 1,000"):
        fill_merged(rows, [Range(1, 1, 16384, 1048576)])


@pytest.mark.parametrize("others", ["2019,2020,2021,2022", "1,2,3,4", "heavy_NB,heavy_SB,speed_NB,speed_SB"])
def test_further_columns_that_are_not_to_be_unfolded(tmp_path, others):
    assert Joined(csv(tmp_path, f"id,total,heavy_pct,{others}", [("A", 100, 10, 5, 5, 5, 5)])).flows == [90, 10] * 2
