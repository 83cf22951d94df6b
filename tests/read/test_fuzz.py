"""Our parsers on random and damaged input: a value or a message, never another exception."""

import contextlib
import math
import random
import zipfile

import numpy as np
import pytest
import shapely

from gismap import InputError
from gismap._encodings import decode_file
from gismap._message import Where
from gismap._notes import Notes
from gismap._read.cells.names import layer_slots
from gismap._read.cells.numbers import readings
from gismap._read.cells.values import CellReader
from gismap._read.columns.matching import match_columns
from gismap._read.counts.clock import read_times
from gismap._read.formats.tables import parse_csv
from gismap._read.formats.wkb import from_wkb
from gismap._read.schema import layer_specs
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
    return Notes().about(Where("roads"))


def test_numbers_survive_every_way_of_writing_them():
    rng = random.Random(1)
    wide = str.maketrans("0123456789.,-", "０１２３４５６７８９．，－")
    for _ in range(3000):
        value, mark = round(rng.uniform(-1, 1) * 10 ** rng.randrange(8), rng.randrange(5)), rng.choice(".,")
        group = rng.choice(["", " ", "\u202f", "'", "." if mark == "," else ","])
        text = f"{value:_.4f}".replace(".", mark).replace("_", group) + rng.choice(["", "m", " m", " M "])
        assert readings(text.translate(wide) if rng.random() < 0.3 else text, "m")[mark] == value


def allowed(field, value):
    low = -math.inf if field.min is None else field.min
    above = -math.inf if field.above is None else field.above
    high = math.inf if field.max is None else field.max
    return math.isfinite(value) and low <= value <= high and value > above


def test_a_cell_gives_a_value_within_its_fields_range_or_a_blank(tmp_path):
    rng = random.Random(2)
    fields = {
        (field.type, field.unit, field.min, field.above, field.max): field
        for spec in layer_specs().values()
        for field in spec.fields.values()
    }
    for field in fields.values():
        limits = [limit for limit in (field.min, field.above, field.max) if limit is not None]
        near_limits = [limit + step for limit in limits for step in (-1, 0, 1)]
        odd = [None, True, 10**400, b"a", [1], {}]
        cells = np.array([*near_limits, *(noise(rng, 6) for _ in range(200)), *odd], object)
        values = CellReader(quiet(), np.arange(len(cells)), (tmp_path,)).read(cells, field, "a")
        assert len(values) == len(cells)
        if field.is_number:
            assert all(math.isnan(value) or allowed(field, value) for value in values), field
            for given, value in zip(near_limits, values, strict=False):
                assert value == given or not allowed(field, given) or given in field.no_data, field


def test_hours():
    rng = random.Random(6)
    times = [time for _ in range(3000) for time in read_times([noise(rng, 6)]).values()]
    assert times
    assert all(0 <= time.start <= 32 * 60 and 0 <= time.length <= 24 * 60 for time in times)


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


def test_a_damaged_surface_spoils_no_other_feature():
    rng = random.Random(5)
    corners = np.array([(0, 0, 1), (4, 0, 2), (0, 3, 3), (0, 0, 1)], float)
    tin = bytes.fromhex("01f803000001000000" + "01f90300000100000004000000") + corners.tobytes()
    cells = [cell for _ in range(2000) for cell in (damaged(tin, rng), tin)]
    found = from_wkb(np.array(cells, object))
    assert shapely.is_geometry(found).tolist() == [bool(cell) for cell in cells]
    assert 0 < shapely.is_empty(found[::2]).sum() < 2000  # some make no sense, and some still do
    assert (shapely.get_coordinates(found[1::2], include_z=True).reshape(2000, 4, 3) == corners).all()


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
