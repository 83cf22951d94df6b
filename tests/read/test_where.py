"""`where`, and extracts that need one."""

import random
import re
import sqlite3
import tomllib

import pytest

from tests import scenes
from tests.read.samples import X, Y, layer, problems, read, saved, written

COLUMNS = {
    "fclass": ["primary", "Primary link", "it's", None, "service"],
    "n": [2, 10, None, 4, 1],
    "code": ["007", "7", "10", "9", None],
    "種別": ["国道", "県道", "国道", None, "市道"],
}


def points(**columns):
    count = len(next(iter(columns.values())))
    return scenes.points(*[(X + i, Y + 9) for i in range(count)], **columns)


def taken(source, where):
    key = "data" if hasattr(source, "columns") else "path"
    return [int(label) for label in layer("receivers", {key: source, "where": where})["feature"]]


@pytest.mark.parametrize(
    ("where", "numbers"),
    [
        ("\"FCLASS\" = 'primary'", [1]),
        ("fclass = 'it''s' or 種別 in ('県道')", [2, 3]),
        ("fclass <> 'primary'", [2, 3, 5]),
        ("fclass ILIKE 'PRIM%' AND NOT fclass LIKE '_rimary'", [2]),
        ("n NOT BETWEEN 2 AND 4", [2, 5]),
        ("n IS NULL OR n > -1 AND n < 2", [3, 5]),
        ("code > 8", [3, 4]),
        ("code = 7", [1, 2]),
        ("code IN ('7')", [2]),
        ("code = ''", [5]),
    ],
)
def test_conditions(where, numbers):
    assert taken(points(**COLUMNS), where) == numbers


@pytest.mark.parametrize("file", ["a.gpkg", "a.shp", "a.geojson", "a.csv", "a.xlsx"])
def test_every_format_gives_the_same_features_under_their_own_numbers(tmp_path, file):
    frame, path = points(**COLUMNS), tmp_path / file
    table = frame.drop(columns="geometry").assign(x=frame.geometry.x, y=frame.geometry.y)
    {"a.csv": table.to_csv, "a.xlsx": table.to_excel}.get(file, frame.to_file)(path, index=False)
    assert taken(path, "n >= 4 OR 種別 = '国道' AND n IS NULL") == [2, 3, 4]


def test_decimal_commas_and_words_among_numbers(tmp_path):
    rows = "".join(f"{X};{Y};{width}\n" for width in ("3,5", "12,25", "wide"))
    source = {"path": written(tmp_path / "a.csv", f"x;y;w\n{rows}"), "where": "w > 4"}
    inputs, warnings = read(receivers=source)
    assert inputs.layers["receivers"]["feature"].tolist() == ["2"]
    assert 'never holds for "wide"' in warnings
    assert "never holds" not in read(receivers={"data": points(**COLUMNS), "where": "n > 1"})[1]


def test_random_conditions_agree_with_sqlite():
    chance = random.Random(15)
    rows = [(chance.choice([None, 1, 2, 10]), chance.choice([None, "ab", "Ab", "aab", "b"])) for _ in range(40)]
    frame = points(n=[n for n, _ in rows], t=[t for _, t in rows])
    database = sqlite3.connect(":memory:")
    database.executescript("PRAGMA case_sensitive_like = ON; CREATE TABLE a (n, t)")
    database.executemany("INSERT INTO a VALUES (?, ?)", rows)
    simple = ["n < 2", "n != 10", "n IN (1, NULL)", "n NOT IN (1, 10)", "n BETWEEN 2 AND 10", "t IS NULL"]
    simple += ["t LIKE 'a%b'", "t NOT LIKE '%a_'", "t >= 'ab'", "t IS NOT 'b'", "n = NULL"]

    def condition(depth):
        if not depth:
            return chance.choice(simple)
        form = chance.choice(["{} AND {}", "{} OR {}", "NOT ({} OR {})", "NOT {} AND ({})"])
        return form.format(condition(depth - 1), condition(depth - 1))

    for _ in range(40):
        where = condition(2)
        if expected := [number for (number,) in database.execute(f"SELECT rowid FROM a WHERE {where}")]:
            assert taken(frame, where) == expected, where
        else:
            assert "holds for none" in problems(receivers={"data": frame, "where": where})
    database.close()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("fclass = primary", 'no column "primary". Text goes in single quotes'),
        ("klass = 'a'", 'The columns are: "fclass", "n"'),
        ("fclass = 'trunk'", '"fclass" has "primary", "Primary link"'),
        ("fclass = 'a", 'cannot be read from "\'a" on'),
        ("(n = 1", "ends too early"),
        ("(" * 5000 + "n = 1" + ")" * 5000, "too many brackets"),
        ("NOT " * 5000 + "n = 1", "too many brackets"),
    ],
    ids=range(7),
)
def test_errors(where, message):
    assert message in problems(receivers={"data": points(**COLUMNS), "where": where})


def test_a_pattern_does_not_backtrack():
    assert taken(points(t=["a" * 5000, "a" * 50 + "b"]), f"t LIKE '{'%a' * 40}%b'") == [2]


@pytest.mark.parametrize(
    "where",
    [
        "n IN (SELECT n FROM other)",
        "n = (SELECT n FROM other)",
        "n = 2; ATTACH DATABASE '{made}' AS b",
        "n = 2; DROP TABLE other",
        "n = 2 UNION SELECT * FROM other",
        "load_extension('{made}') IS NULL",
        "__import__('pathlib').Path('{made}').touch() = 1",
        "n = 2 -- remark",
    ],
)
def test_a_condition_reads_and_runs_nothing(tmp_path, where):
    path = saved(points(**COLUMNS), tmp_path / "a.gpkg", layer="receivers")
    saved(points(n=[2]), path, layer="other")
    before = path.read_bytes()
    said = problems(receivers={"path": path, "where": where.format(made=tmp_path / "made")})
    assert "where cannot be read" in said or "where has no functions" in said
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def extract(name, **columns):
    count = len(next(iter(columns.values())))
    if name == "buildings":
        return scenes.boxes(*[(X + 20 * i, Y + 20, X + 20 * i + 9, Y + 30) for i in range(count)], height=6, **columns)
    own = {"height": 2} if name == "walls" else {"light": 100, "heavy": 10, "speed": 50}
    return scenes.lines(*[[(X, Y + 20 * i + 9), (X + 99, Y + 20 * i + 9)] for i in range(count)], **own, **columns)


@pytest.mark.parametrize(
    ("name", "columns", "kept"),
    [
        ("roads", {"fclass": ["primary", "footway", None, "cycleway"]}, ["1", "3"]),
        ("roads", {"highway": ["primary", None, "steps"], "waterway": [None, "river", None]}, ["1"]),
        ("buildings", {"building": [None, "yes"], "landuse": ["residential", None]}, ["2"]),
        ("buildings", {"fclass": ["building", "park", "industrial"]}, ["1"]),
        ("walls", {"barrier": ["hedge", "wall", "fence"]}, ["2"]),
    ],
)
def test_a_mixed_extract_is_doubted_with_a_condition_that_mends_it(name, columns, kept):
    frame = extract(name, **columns)
    [advice] = re.findall(r'where = ".*"', read(**{name: frame})[1])
    inputs, warnings = read(**{name: {"data": frame, **tomllib.loads(advice)}})
    assert inputs.layers[name]["feature"].tolist() == kept
    assert "other things" not in warnings


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("roads", {"highway": ["primary", "service", None]}),
        ("buildings", {"fclass": "building", "type": ["industrial", "residential"]}),
        ("buildings", {"building": ["yes", "school"], "amenity": [None, "school"]}),
        ("walls", {"type": ["fence", "fence"]}),
    ],
)
def test_one_kind_of_thing_is_not_doubted(name, columns):
    columns = dict(sorted(columns.items(), key=lambda item: isinstance(item[1], str)))
    assert "other things" not in read(**{name: extract(name, **columns)})[1]
