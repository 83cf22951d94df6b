import json
import random
from pathlib import Path

import pytest

import gismap
from gismap._study.load import changed, parse_changes
from tests import scenes

LAYERS = '[layers]\nroads = "roads.gpkg"\n'


def load(folder, text, encoding="utf-8", changes=()):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return gismap.load_study(folder, parse_changes(changes))


def problems(folder, text, **options):
    with pytest.raises(gismap.InputError) as error:
        load(folder, text, **options)
    return error.value.problems


def test_the_defaults_are_those_of_the_design(tmp_path):
    study = load(tmp_path, LAYERS)
    assert (study.grid.cell_size, study.grid.height, study.noise.method) == (5, 1.2, "asj")
    assert study.periods == {"day": (6, 22), "night": (22, 6)}
    assert study.folder / study.layers["roads"].path == tmp_path / "roads.gpkg"


def test_the_manual_gives_each_key_with_its_default():
    manual = (Path(__file__).parents[2] / "docs" / "guide" / "study.md").read_text(encoding="utf-8")
    for table, value in gismap.Study(layers={}).model_dump().items():
        if table in ("name", "crs", "grid", "site"):
            for key, default in (value if isinstance(value, dict) else {"": value}).items():
                shown = "" if default is None else f" `{json.dumps(default)}`"
                assert f"| `{f'{table}.{key}'.rstrip('.')}` |{shown} |" in manual
        else:
            assert f"`[{table}]`" in manual


def test_every_problem_is_listed_at_once(tmp_path):
    text = f"""nmae = "x"
{LAYERS}walls = {{ path = "w.shp", feilds = {{}} }}
[grid]
cellsize = 2
height = -1
humidity = 50
[site]
ground = "gras"
[periods]
day = [6, 25]
[coefficients.nothing.here]
a = 1
"""
    found = problems(tmp_path, text)
    expected = [
        "nmae: unknown key. Did you mean 'name'?",
        "layers.walls.feilds: unknown key. Did you mean 'fields'?",
        "grid.cellsize: unknown key. Did you mean 'cell_size'?",
        "grid.height: -1 cannot be used. Give a number of 0 or more",
        "grid.humidity: unknown key. It belongs under [site].",
        'site.ground: "gras" cannot be used. Give "paved", "hard", "grass" or "soft", or a number',
        "periods: day = [6, 25]: clock hours run from 0 to 24",
        "coefficients.nothing: unknown key",
    ]
    assert len(found) == len(expected)
    for text in expected:
        assert any(problem.startswith(f"study.toml: {text}") for problem in found), (text, found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[grid]\ncell_size = true", "not a yes-or-no setting"),
        ("[grid]\ncell_size = nan", "Give a number"),
        ("[grid]\ncell_size = 2,5", "Write decimals with a point"),
        ("[grid]\ncell_size = 5 m", "without its unit"),
        ("[grid]\ncell_size = ５", "half-width"),
        ("[grid]\nenabled = False", "Write true or false"),
        ("[grid]\nbounds = [0, 0, 10]", "too few values"),
        ("[grid]\nbounds = [0, 10, 0, 20]", "has no area"),
        ("[grid]\n[grid]", "each [heading] once"),
        ("[grid]\nname = 'x'", "above the first heading"),
        ("[noise]\nmethod = asj", "line 4"),
        ("[noise]\nmethod = “asj”", "straight quotes"),
        ("[noise]\nreflections = 9", "noise.reflections: reflections of order 9"),
        ("[periods]", "at least one"),
        ("[periods]\nday = [6, 6]", "[0, 24]"),
        ('[periods]\n"../day" = [6, 22]', "file names"),
        ("[periods]\nDay = [6, 22]", "lower-case"),
        ("[periods]\nheavy = [6, 22]", "file names"),
        ("[periods]\nday = [6, 22]\nevening = [19, 22]\nnight = [22, 6]", "must fill 24 hours"),
        ("[periods]\nday = [6, 22]\nevening = [22, 19]\nnight = [19, 6]", "must fill 24 hours"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (found,) = problems(tmp_path, LAYERS + text)
    assert message in found


def test_choices_in_capitals_or_full_width(tmp_path):
    study = load(tmp_path, f'name = "ＡＳＪ"\n{LAYERS}[noise]\nmethod = "CNOSSOS"\n[site]\nground = "ｇｒａｓｓ "')
    assert (study.name, study.noise.method, study.site.ground) == ("ＡＳＪ", "cnossos", "grass")


def test_a_missing_file_and_missing_layers(tmp_path):
    with pytest.raises(gismap.InputError, match="gismap init"):
        gismap.load_study(tmp_path)
    assert "Add a [layers] table" in problems(tmp_path, "")[0]


def test_periods_may_end_at_midnight_and_overlap(tmp_path):
    study = load(tmp_path, f"{LAYERS}[periods]\nday = [7, 19]\nevening = [19, 24]\nnight = [0, 7]\npeak = [7, 8.5]")
    assert [study._hours(period) for period in study.periods] == [12, 5, 7, 1.5]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("髙架橋① 表ソ", code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("髙架橋① 表ソ", "cp932"),
        ("国道1号", "cp932"),
        ("Straße nach Köln", "cp1252"),
        ("Déviation générale", "cp1252"),
    ],
)
def test_encodings(tmp_path, name, encoding):
    study = load(
        tmp_path,
        f'name\u3000= "{name}"\r\n{LAYERS}'.replace("\u3000", " " if "1252" in encoding else "\u3000"),
        encoding,
    )
    assert study.name == name
    assert [encoding in note.warning for note in study._notes] == ([True] if encoding.startswith("cp") else [])


def test_a_stray_byte_in_utf8_is_reported(tmp_path):
    (tmp_path / "study.toml").write_bytes(f'name = "道路橋 \0"\n{LAYERS}'.encode().replace(b"\0", b"\xe9"))
    study = gismap.load_study(tmp_path)
    assert study.name == "道路橋 é" and "save the file as UTF-8" in study._notes[0].warning


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\roads.shp"', "data/roads.shp"),
        (r'"gis\new\trunk.shp"', "gis/new/trunk.shp"),
        (r'"C:\Users\道路.gpkg"', "C:/Users/道路.gpkg"),
        (r'"data\\roads.shp"', "data/roads.shp"),
        (r"'data\roads.shp'", "data/roads.shp"),
        (r'"\\server\share\roads.shp"', "//server/share/roads.shp"),
        (r'{ path = "..\update\a.shp", layer = "x" } # "c:\d', "../update/a.shp"),
        (r'"\u9053.shp"', "道.shp"),
    ],
)
def test_windows_paths(tmp_path, written, meant):
    study = load(tmp_path, f'name = "two\\nlines \\"quoted\\""\n[layers]\nroads = {written}')
    assert study.layers["roads"].path == Path(meant)
    assert study.name == 'two\nlines "quoted"'


def test_set_changes_settings(tmp_path):
    changes = ["grid.cell_size=10", "noise.method=cnossos", "noise.percentiles=[5, 95]", "name=2030"]
    changes += ["layers.roads.defaults.speed=40", r"layers.walls=new\walls.shp", "periods.day=[7, 22]"]
    study = load(tmp_path, LAYERS, changes=changes)
    assert (study.grid.cell_size, study.noise.method, study.noise.percentiles) == (10, "cnossos", [5, 95])
    assert (study.layers["roads"].path, study.layers["roads"].defaults) == (Path("roads.gpkg"), {"speed": 40})
    assert (study.name, study.layers["walls"].path) == ("2030", Path("new/walls.shp"))
    assert study.periods == {"day": (7, 22), "night": (22, 6)}


@pytest.mark.parametrize(
    ("change", "message"),
    [("grid.cell_size", "write key=value"), ("grid.cel_size=1", "'cell_size'"), ("grid=5", "Give a table")],
)
def test_a_bad_set(tmp_path, change, message):
    assert message in problems(tmp_path, LAYERS, changes=[change])[0]


def test_a_study_from_python_is_checked_alike():
    with pytest.raises(gismap.InputError, match="Did you mean 'method'"):
        gismap.Study(layers={}, noise={"metod": "asj"})
    study = gismap.Study(layers={"roads": scenes.roads()})
    with pytest.raises(gismap.InputError, match="cell_size: 0 cannot be used"):
        study.grid.cell_size = 0
    study.periods["day"] = (6, 99)
    with pytest.raises(gismap.InputError, match="clock hours"):
        gismap.run(study)


def test_a_copy_keeps_edits_in_place_and_shares_no_table():
    roads = scenes.roads()
    study = gismap.Study(layers={"roads": roads})
    study.grid.height = 4
    study.layers["walls"] = "walls.gpkg"
    copy = changed(study, {"layers.roads.defaults.speed": 30})
    assert (copy.grid.height, copy.layers["walls"].path) == (4, Path("walls.gpkg"))
    assert copy.layers["roads"].data is roads
    assert (study.layers["roads"].defaults, copy.layers["roads"].defaults) == ({}, {"speed": 30})
    assert copy.noise.model_fields_set == set()


def test_damaged_files_give_only_input_errors(tmp_path):
    whole = f'name = "道"\n{LAYERS}walls = {{ path = "a\\b.shp", z = "height" }}\n[periods]\nday = [6, 22]\n'
    whole = (whole + "[grid]\nbounds = [0, 0, 9, 9]\n[noise]\nfavourable = { day = 0.5 }\n").encode()
    pieces = [bytes([code]) for code in b"\"'\\[]{}=.,#\n\r\0\xff\x81 -9"] + [b"true", b"[[", b'"""', b"1e999", b""]
    chance, outcomes = random.Random(1), set()
    for _ in range(600):
        content = bytearray(whole)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(content))
            content[place : place + chance.randint(0, 4)] = chance.choice(pieces)
        (tmp_path / "study.toml").write_bytes(content)
        try:
            outcomes.add(type(gismap.load_study(tmp_path)))
        except gismap.InputError as error:
            assert error.problems and all("study.toml" in problem for problem in error.problems)
            outcomes.add(gismap.InputError)
    assert outcomes == {gismap.Study, gismap.InputError}


def test_a_layer_given_in_place_of_the_study(tmp_path):
    (tmp_path / "roads.GeoJSON").write_text('{"type": "FeatureCollection"}')
    with pytest.raises(gismap.InputError, match=r"no study file.*gismap init"):
        gismap.load_study(tmp_path / "roads.GeoJSON")


def test_a_program_finds_each_setting_described_in_english():
    assert (
        type(scenes.study({"roads": scenes.roads()}).noise).model_fields["method"].description
        == "ASJ RTN-Model or CNOSSOS-EU"
    )
