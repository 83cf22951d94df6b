import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from tests import scenes
from tests.read.samples import LINE, X, Y, layer, problems, read, written

PLAIN = "id,x,y,height\n甲,-5900.5,-35980,1.5\n乙,-5800,-35970.25,4\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def summary(receivers):
    return list(zip(receivers["id"], receivers.geometry.x, receivers.geometry.y, receivers["height"], strict=True))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def roads(**fields):
    return scenes.lines(LINE, [(X, Y + 50), (X + 300, Y + 50)], **{"id": ["007", "8"], **fields})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((PLAIN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932")),
        *((PLAIN.replace(",", separator), "utf-8") for separator in (";", "\t", "|", "   ", " , ")),
        *((PLAIN.replace("\n", end), "utf-8") for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        (EUROPEAN, "utf-8"),
        ("sep=;\n" + EUROPEAN, "utf-8"),
        ("Survey points, May\n\n" + PLAIN + "Source: our survey\n", "utf-8"),
        (PLAIN.replace("height\n", "height\n,m,m,[m]\n") + "Total,,,5.5\n", "utf-8"),
        (PLAIN.replace("乙", "id,x,y,height\n乙"), "utf-8"),
        (PLAIN.replace("id,x,y,height", '"ID" ,Easting,Northing,高さ'), "utf-8"),
    ],
)
def test_csv_as_it_is_saved(tmp_path, text, encoding):
    receivers = layer("receivers", written(tmp_path / "a.csv", text, encoding))
    assert summary(receivers) == [("甲", -5900.5, -35980, 1.5), ("乙", -5800, -35970.25, 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,height\n-5900,-35980,1\n-5900,-35980,1,5\n", "row 3 has 4 cells"),
        ('id,x,y\n"a,-5900,-35980\nb,-5900,-35980\n', "line 2 cannot be read"),
        ("-5900,-35980\n", "no header row"),
        ("x,y\n-5900,\n", "only one of x and y"),
        ("id,height\na,1\n", "has no geometry"),
        ("x,y,X\n1,2,3\n", "could each be x"),
        ("x;y\n-5.900;-35.980\n", "decimals or thousands"),
        ("wkt\nPOINT(1\n", "is not WKT"),
    ],
)
def test_csv_that_is_not_guessed_at(tmp_path, text, message):
    assert message in problems(receivers=written(tmp_path / "a.csv", text))


def test_geometry_from_other_columns(tmp_path):
    lon, lat = shapely.get_coordinates(scenes.points((X, Y + 9)).to_crs(4326).geometry)[0]
    for source in (
        written(tmp_path / "a.csv", f"緯度,経度\n{lat},{lon}\n"),
        written(tmp_path / "b.csv", f"x,y\n{lon},{lat}\n"),
        written(tmp_path / "c.csv", f"WKT\nPOINT ({X} {Y + 9})\n"),
        {"path": written(tmp_path / "d.csv", f"e,n\n{X},{Y + 9}\n"), "fields": {"x": "e", "y": "n"}},
        pd.DataFrame({"x": [X], "y": [Y + 9]}),
    ):
        assert layer("receivers", source).geometry[0].distance(shapely.Point(X, Y + 9)) < 0.01
    terrain = layer("terrain", written(tmp_path / "e.txt", f"X Y Z\n{X} {Y} 12.5\n"))
    assert terrain.geometry[0].z == 12.5


def test_workbooks(tmp_path):
    rows = [
        ["Points"],
        [],
        ["id", "x", "y", "height"],
        [1, -5900.5, -35980, 1.125],
        [],
        [2.0, -5800, "-35970,25", "4 m"],
    ]
    path = workbook(tmp_path / "a.xlsx", notes=[["Measured in May"]], data=rows)
    assert summary(layer("receivers", path)) == [("1", -5900.5, -35980, 1.125), ("2", -5800, -35970.25, 4)]
    both = workbook(tmp_path / "b.xlsx", old=rows, new=rows[:4])
    assert "has 2 sheets" in problems(receivers=both)
    assert len(layer("receivers", {"path": both, "layer": "new"})) == 1
    uncalculated = workbook(tmp_path / "c.xlsx", data=[["x", "y", "height"], [X, Y, "=1+3"]])
    assert 'height is "=1+3"' in problems(receivers=uncalculated)


def test_a_cell_shown_as_per_cent(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[["id", "total", "heavy_pct"], [7, 1000, 0.2], [8, 1000, 20]])
    book = openpyxl.load_workbook(path)
    book["data"]["C2"].number_format = "0.0%"
    book.save(path)
    assert layer("roads", roads(speed=50), traffic=path)["heavy_day"].tolist() == [200, 200]


def test_traffic_with_a_row_for_each_road(tmp_path):
    table = written(tmp_path / "a.csv", 'id,light_day,light_night,heavy\n8,"1,200",20,2\n7,100,10,1\n9,5,5,5\n')
    inputs, warnings = read(roads=roads(speed=50, light=9999), traffic=table)
    assert inputs.layers["roads"][["light_day", "light_night", "heavy_night"]].to_numpy().tolist() == [
        [100, 10, 1],
        [1200, 20, 2],
    ]
    assert 'ids that match no road are not used (1): "9"' in warnings


def test_traffic_by_period_and_direction():
    table = pd.DataFrame(
        [(7, "昼間", "up", 100, 10, 40), (7, "Day", "down", 300, 30, 60), (7, "night", "", 50, 10, 70)],
        columns=["id", "period", "direction", "total", "heavy_pct", "speed"],
    )
    inputs, warnings = read(roads=roads(light=5, heavy=1, speed=30), traffic=table)
    joined = inputs.layers["roads"][["light_day", "heavy_day", "speed_day", "light_night", "speed_night"]]
    assert joined.to_numpy() == pytest.approx(np.array([[300, 100, 55, 45, 70], [5, 1, 30, 5, 30]]))
    assert "has no row for the roads' feature 8" in warnings


@pytest.mark.parametrize(
    "spell", [int, "{:02}:00".format, "{}時台".format, lambda h: f"{h}-{h + 1}", datetime.time,
              lambda h: f"{(h - 1) % 12 + 1} {'AM' if h < 12 else 'PM'}"],
)  # fmt: skip
def test_traffic_by_hour(spell):
    hours = np.arange(24)
    table = pd.DataFrame(
        {"id": 7, "hour": [spell(h) for h in range(24)], "light": 10 * hours, "heavy": 2, "speed": 30 + hours}
    )
    road = layer("roads", roads().iloc[:1], {"periods": {"day": (6.5, 8), "night": (22, 2)}}, traffic=table).iloc[0]
    assert road["light_day"] == pytest.approx((0.5 * 60 + 70) / 1.5)
    assert road["light_night"] == pytest.approx((220 + 230 + 0 + 10) / 4)
    assert road["speed_night"] == pytest.approx((220 * 52 + 230 * 53 + 10 * 31) / 460)


def test_a_twelve_hour_count_does_not_pass_for_the_whole_day():
    table = pd.DataFrame({"id": 7, "hour": range(7, 19), "light": 100, "heavy": 2, "speed": 50})
    assert "no traffic in the period night" in problems(roads=roads().iloc[:1], traffic=table)
    warnings = read({"periods": {"day": (6, 22)}}, roads=roads().iloc[:1], traffic=table)[1]
    assert "hours of the period day are missing for feature 7" in warnings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"id": ["a", "b"], "light": 1}, 'no id matches a road. The table has "a", "b"; the roads have "007", "8"'),
        ({"id": [7, 7], "light": 1}, "several rows hold the same road and time: feature 7"),
        ({"id": [7], "hour": "7:15", "light": 1}, 'hour is "7:15"'),
        ({"id": [7], "hour": "7-99", "light": 1}, 'hour is "7-99"'),
        ({"id": [7], "cars": 1}, "no column of flows or speeds"),
        ({"light": [1]}, "there is no id"),
    ],
)
def test_a_traffic_table_that_cannot_be_joined(table, message):
    text = problems(roads=roads(), traffic=pd.DataFrame(table))
    assert message in text
    assert len(text.splitlines()) == 1


def test_a_csv_file_with_a_prj_file(tmp_path):
    point = scenes.points((X, Y + 9)).to_crs(32654)
    written(tmp_path / "a.prj", point.crs.to_wkt("WKT1_ESRI"))
    table = written(tmp_path / "a.csv", f"x,y\n{point.geometry.x[0]},{point.geometry.y[0]}\n")
    assert layer("receivers", table).geometry[0].distance(shapely.Point(X, Y + 9)) < 0.01
