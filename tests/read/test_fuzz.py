"""Our parsers on random and damaged input: a value or a message, never another exception."""

import contextlib
import math
import random
import zipfile

import numpy as np
import pytest

from gismap import InputError
from gismap._encodings import decode_file
from gismap._notes import Notes
from gismap._read.join import parse_hour
from gismap._read.layer_notes import LayerNotes
from gismap._read.names import layer_slots, match_columns
from gismap._read.numbers import readings
from gismap._read.schema import layer_specs
from gismap._read.tables import parse_csv
from gismap._read.values import CellReader
from gismap._read.vector import _from_wkb
from tests.read.samples import read, road, saved
from tests.read.test_dem import raster
from tests.read.test_tables import workbook

PIECES = [*"0123456789" * 2, *".,;:-+ \t\n\r\"'|=#()[]xyeEm%/\\~\0\x1a\xa0\ufeff１．²٣½時ßİ😀"]
PIECES += ["km/h", "nan", "inf", "1e999", "-9999", "id", "height", "sep="]


def noise(rng, most=12):
    return "".join(rng.choices(PIECES, k=rng.randrange(most)))


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) or 1)
        data[at : at + rng.choice([0, 1, 1, 1, 4, 50])] = rng.choice([rng.randbytes(1), noise(rng, 3).encode()])
    return bytes(data)


def quiet():
    return LayerNotes(Notes(), "roads", "roads")


def test_numbers_survive_every_way_of_writing_them():
    rng = random.Random(1)
    wide = str.maketrans("0123456789.,-", "０１２３４５６７８９．，－")
    for _ in range(3000):
        value, mark = round(rng.uniform(-1, 1) * 10 ** rng.randrange(8), rng.randrange(5)), rng.choice(".,")
        group = rng.choice(["", " ", "\u202f", "'", "." if mark == "," else ","])
        text = f"{value:_.4f}".replace(".", mark).replace("_", group) + rng.choice(["", "m", " m", " M "])
        assert readings(text.translate(wide) if rng.random() < 0.3 else text, "m")[mark] == value


def test_cells(tmp_path):
    rng = random.Random(2)
    fields = {(f.type, f.unit): f for spec in layer_specs().values() for f in spec.fields.values()}
    for field in fields.values():
        cells = np.array([noise(rng, 6) for _ in range(400)] + [None, True, 10**400, b"a", [1], {}], object)
        values = CellReader(quiet(), np.arange(len(cells)), (tmp_path,)).read(cells, field, "a")
        assert len(values) == len(cells)
        if field.numeric:
            assert not any(math.isinf(value) or value < (field.min or -math.inf) for value in values)
    assert all(-1 <= parse_hour(noise(rng, 6)) <= 24 for _ in range(3000))


def test_names():
    rng = random.Random(3)
    slots = layer_slots(layer_specs()["roads"], ["day", "night"])
    for _ in range(60):
        columns = [rng.choice(list(slots))[: rng.choice([8, 10, 30])] + noise(rng, 2) for _ in range(6)]
        used = [match.column for match in match_columns(columns, slots, {}, quiet()).values()]
        assert len(used) == len(set(used))


def test_text_and_csv():
    rng = random.Random(4)
    sample = 'Title\nid;x;y;height\n"高さ; é";1,5;2;3\nb;4;5;6\n'
    tables = 0
    for _ in range(1200):
        data = sample.encode(rng.choice(["utf-8", "utf-16", "cp932"]), "replace")
        with contextlib.suppress(InputError):
            text = decode_file(damaged(data, rng), None, quiet()) if rng.random() < 0.7 else noise(rng, 60)
            raw = parse_csv(text, {"id", "x", "y", "height"}, quiet())
            assert {len(column) for column in raw.columns} == {len(raw.numbers)}
            tables += 1
    assert tables > 400


def test_surfaces():
    rng = random.Random(5)
    tin = bytes.fromhex("01f803000001000000" + "01f90300000100000004000000") + np.arange(12.0).tobytes()
    assert len(_from_wkb(np.array([damaged(tin, rng) for _ in range(2000)], object))) == 2000


@pytest.mark.parametrize("kind", ["gpkg", "geojson", "shp", "dbf", "prj", "gml", "zip", "xlsx", "tif"])
def test_damaged_files(tmp_path, kind, rounds=25):
    rng = random.Random(kind)
    name, path = "roads", tmp_path / f"a.{kind}"
    source = path
    if kind == "xlsx":
        name = "receivers"
        workbook(path, data=[["x", "y"], [-6000, -35990]])
    elif kind == "tif":
        name = "terrain"
        raster(path, compress="deflate", change=np.round)
    elif kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(saved(road(), tmp_path / "a.geojson"), "a.geojson")
    else:
        source = saved(road(), path if kind in ("gpkg", "geojson", "gml") else tmp_path / "a.shp")
    whole, refused = path.read_bytes(), 0
    for _ in range(rounds):
        path.write_bytes(damaged(whole, rng))
        try:
            read(**{name: source})
        except InputError:
            refused += 1
    assert refused
