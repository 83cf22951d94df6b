import numpy as np
import pytest
from pyproj import Transformer

from tests.read.rasters import NORTH, WEST, hills, terrain, tif
from tests.read.samples import X, Y, problems, written

FOOT, US_FOOT = 0.3048, 1200 / 3937


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *[("US survey foot", US_FOOT), ("Foot_US", US_FOOT), ("ftUS", US_FOOT), ("foot", FOOT), ("cm", 0.01)],
        *[("dm", 0.1), ("feet (NAVD88)", FOOT), ("m a.s.l.", 1), ("Meters", 1), ("unknown", 1)],
    ],
)
def test_the_unit_of_the_band(tmp_path, unit, metres):
    dem, said = terrain(tif(tmp_path / "a.tif", hills() / metres, unit=unit))
    assert dem.z == pytest.approx(hills(), abs=1e-4)
    assert "doubt:" not in said


@pytest.mark.parametrize(
    ("tags", "metres"), [({"VERTICAL_UNITS": "feet"}, FOOT), ({"units": "ft"}, FOOT), ({"UNITS": "degrees"}, 1)]
)
def test_a_unit_in_the_metadata(tmp_path, tags, metres):
    dem, said = terrain(tif(tmp_path / "a.tif", hills() / metres, tags=tags))
    assert dem.z == pytest.approx(hills(), abs=1e-4)
    assert "doubt:" not in said


@pytest.mark.parametrize(("unit", "metres"), [("FEET", FOOT), ("NO", 1), ("100.0", 0.01)])
def test_the_zunits_of_an_esri_prj(tmp_path, unit, metres):
    written(tmp_path / "a.prj", f"Projection UTM\nZone 54\nDatum WGS84\nZunits {unit}\nUnits METERS\nParameters\n")
    text = f"ncols 2\nnrows 2\nxllcorner {X}\nyllcorner {Y}\ncellsize 100\n10 20\n30 40\n"
    dem, _ = terrain(written(tmp_path / "a.asc", text), crs=6677)
    assert dem.z == pytest.approx(metres * np.array([[10, 20], [30, 40]]))


@pytest.mark.parametrize("key", ["z", "elevation"])
@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"unit": "shaku"}, "unit 'shaku' is not known"),
        ({"unit": "ft", "crs": "EPSG:6677+6695"}, "heights in 'ft', but its vertical CRS in metre"),
    ],
)
def test_a_doubtful_unit_is_settled_in_the_study(tmp_path, key, options, doubt):
    path = tif(tmp_path / "a.tif", hills(), **options)
    dem, said = terrain(path)
    assert doubt in said.replace('"', "'") and np.array_equal(dem.z, hills())
    dem, said = terrain(path, units={key: "ft"})
    assert "doubt:" not in said and dem.z == pytest.approx(hills() * FOOT)


@pytest.mark.parametrize("keys", [{}, {"crs": 6677}])
def test_a_vertical_crs_in_feet(tmp_path, keys):
    dem, said = terrain(tif(tmp_path / "a.tif", hills(), crs="EPSG:6677+6360", unit="ft"), **keys)
    assert "doubt:" not in said and dem.z == pytest.approx(hills() * US_FOOT)


def test_keys_that_a_raster_cannot_follow(tmp_path):
    path = tif(tmp_path / "a.tif", hills())
    for keys, words in [
        ({"where": "z > 0"}, "'where' chooses features"),
        ({"units": {"xy": "ft"}}, "can only name that of the heights"),
        ({"units": {"z": "mph"}}, "not a unit of length"),
        ({"units": {"z": "m", "elevation": "ft"}}, "Keep one"),
    ]:
        assert words in problems(terrain={"path": path, **keys})
    assert "has no columns" in terrain(path, fields={"elevation": "h"})[1]
    assert "has no columns" in terrain(path, ignore=["h"])[1]


@pytest.mark.parametrize(("crs", "is_doubted"), [(30169, True), (2451, False)])
def test_a_raster_in_the_tokyo_datum_is_doubted_as_a_vector_layer_is(tmp_path, crs, is_doubted):
    x, y = Transformer.from_crs(6677, crs, always_xy=True).transform(WEST, NORTH)
    warnings = terrain(tif(tmp_path / "dem.tif", hills(), (x, y), crs=f"EPSG:{crs}"))[1]
    assert ("its datum is converted with an error of about" in warnings) == is_doubted
