"""Lines and areas of known power, against exact integrals; and band levels."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.integrate import dblquad

import gismap
from gismap._maps.plan import build_models
from gismap._maps.section.cut import Cut
from gismap._maps.section.shapes import cut_site
from gismap._notes import Notes
from gismap._publish.input_copies import read_copies
from gismap._read.schema import OCTAVES, THIRD_OCTAVES
from tests.noise.helpers import METHODS, added, explain, noise_study, run
from tests.scenes import boxes, decibels, energy, layer, lines, noise, points, roads

LINE = lines([(-50, 0), (50, 0)], lwa=80.0, height=2.0)
MIXED = layer(
    [shapely.box(-30, -40, 30, -20), shapely.Point(0, -5), shapely.LineString([(-50, 0), (50, 0)])],
    id=["park", "fan", "belt"],
    lwa=[65.0, 95.0, 80.0],
    height=[0.5, 3.0, 2.0],
)


def free_field(sources, at, height, method, **options):
    """Over hard ground both methods give LW - 8 - 20 lg r: CNOSSOS-EU as -11 dB and 3 dB from the ground."""
    options |= {"favourable": 0.0} if method == "cnossos" else {}
    return noise({"noise_sources": sources}, at, height, method=method, air_absorption=False, **options)


def along_line(x, y, rise, start=-50, end=50):
    """The integral of 1 / r² along the x axis."""
    d = np.hypot(y, rise)
    return (np.arctan((end - x) / d) - np.arctan((start - x) / d)) / d


def test_a_conveyor_at_20_m():
    """80 - 8 + 10 lg(2 atan(2.5) / 20), less 0.2 dB for the air."""
    assert_allclose(noise({"noise_sources": LINE}, [(0, 20)]), 62.6, atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_line_against_its_integral(method):
    at = np.array([(0, 20), (0, 0), (45, 3), (80, 0), (-200, 150)])
    assert_allclose(free_field(LINE, at, 4, method), 72 + decibels(along_line(*at.T, 2)), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("radius", "height"), [(30, 4.0), (30, 1.2), (1, 4.0), (300, 4.0)])
def test_above_a_disc(method, radius, height):
    disc = layer(shapely.Point(0, 0).buffer(radius, 64), lwa=60.0, height=0.5)
    exact = 52 + decibels(np.pi * np.log(1 + (radius / (height - 0.5)) ** 2))
    assert_allclose(free_field(disc, [(0, 0)], height, method), exact, atol=0.3 if height < 2 else 0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_turned_area_with_a_hole_and_two_parts(method):
    parts = [((0, 0, 60, 25), 1), ((10, 5, 30, 18), -1), ((70, 0, 73, 40), 1)]
    outer, hole, apart = (shapely.box(*bounds) for bounds, _ in parts)
    at = np.array([(30, -2), (62, 12), (20, 11), (45, 12), (-100, 80)])

    def exact(x, y):
        def per_square(v, u):
            return 1 / ((u - x) ** 2 + (v - y) ** 2 + 1.5**2)

        return 52 + decibels(sum(sign * dblquad(per_square, b[0], b[2], b[1], b[3])[0] for b, sign in parts))

    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    area = layer(shapely.transform(outer - hole | apart, lambda xy: xy @ turn), lwa=60.0, height=0.5)
    assert_allclose(free_field(area, at @ turn, 2, method), [exact(*place) for place in at], atol=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_line_is_screened_and_reflected_as_a_row_of_points_is(method):
    site = {
        "walls": lines([(-20, 8), (70, 8)], height=4.0),
        "buildings": boxes((-60, -20, 60, -10), height=12.0),
        "ground": boxes((0, -9, 200, 100), cover="grass"),
    }
    row = points(*[(x, 0) for x in np.arange(-49.75, 50, 0.5)], lwa=80 + decibels(0.5), height=2.0)
    at = [(0, 20), (40, 15), (-40, 30), (30, 4)]
    options = {"method": method, "lateral_diffraction": False, "quality": "fine"}
    line, by_points = (noise({**site, "noise_sources": own}, at, 2, **options) for own in (LINE, row))
    assert_allclose(line, by_points, atol=0.1)


@pytest.mark.parametrize("meaning", ["height", "elevation"])
def test_z_stands_for_height(meaning):
    terrain = lines(*([(-300, y, 50), (300, y, 50)] for y in (-200, 200)))
    lifted = shapely.force_3d(MIXED.geometry.values, MIXED["height"] + 50 * (meaning == "elevation"))
    given = {"data": MIXED.assign(height=9.0).set_geometry(lifted, crs=MIXED.crs), "z": meaning}
    at = [(0, -30), (10, 1)]
    found = noise({"noise_sources": given, "terrain": terrain}, at, 4)
    assert_allclose(found, noise({"noise_sources": MIXED}, at, 4), atol=0.01)


def test_a_line_follows_the_ground():
    valley = lines(*([(x, -200, abs(x) / 10), (x, 200, abs(x) / 10)] for x in (-300, 0, 300)))
    x = np.arange(-49.99, 50, 0.02)
    exact = 72 + decibels(np.sum(0.02 * np.hypot(1, 0.1) / (x**2 + 3**2 + (np.abs(x) / 10 + 2 - 4) ** 2)))
    found = noise({"noise_sources": LINE, "terrain": valley}, [(0, 3)], 4, air_absorption=False)
    assert_allclose(found, exact, atol=0.03)


def test_a_buried_line_is_refused():
    buried = {"data": lines([(0, 0, 2), (50, 0, 2)], lwa=80.0), "z": "elevation"}
    terrain = lines(*([(-300, y, 50), (300, y, 50)] for y in (-200, 200)))
    with pytest.raises(gismap.InputError, match="below the ground, by up to 48"):
        run({"noise_sources": buried, "terrain": terrain}, [(0, 20)])


def test_what_lies_inside_a_building_is_left_out():
    house = boxes((20, -5, 60, 5), height=6.0, absorption=1.0)
    result = run({"noise_sources": LINE, "buildings": house}, [(0, 3)], 4, air_absorption=False)
    assert "lies inside a building is left out" in "".join(result.warnings)
    assert_allclose(result.receivers["noise_laeq_day"], 72 + decibels(along_line(0, 3, 2, end=20)), atol=0.02)
    with pytest.raises(gismap.InputError, match="inside a building"):
        run({"noise_sources": boxes((25, -2, 30, 2), lwa=60.0, height=1.0), "buildings": house}, [(0, 3)])
    on_roof = run({"noise_sources": boxes((20, -5, 60, 5), lwa=60.0, height=6.0), "buildings": house}, [(0, 3)])
    assert "inside a building" not in "".join(on_roof.warnings)


def test_a_receiver_in_the_plane_of_an_area_is_warned_of():
    def warnings(height):
        return "".join(run({"noise_sources": MIXED}, [(0, -30)], height).warnings)

    assert "computed as lines" in warnings(0.6) and "computed as lines" not in warnings(1.2)


@pytest.mark.parametrize("percentile_method", ["exact", "gap"])
def test_they_are_steady(percentile_method):
    options = {"column": "noise_l50_day", "percentiles": [50], "percentile_method": percentile_method}
    sources, road, at = {"noise_sources": MIXED}, {"roads": roads([(-2000, 30), (2000, 30)])}, [(0, 15)]
    steady = noise(sources, at)
    assert_allclose(noise(sources, at, **options), steady, atol=0.01)
    assert_allclose(noise(sources | road, at, **options), added(steady, noise(road, at, **options)), atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_explain_names_each_source(method):
    road = {"roads": roads([(-2000, 30), (2000, 30)], id=["main"])}
    account = explain(noise_study({"noise_sources": MIXED, **road}, method=method), 0, 15, 2)
    shares = {share.feature: share.levels["noise_laeq_day"] for share in account.shares}
    for row, name in enumerate(MIXED["id"]):
        assert_allclose(
            shares[name], noise({"noise_sources": MIXED.iloc[[row]]}, [(0, 15)], 2, method=method), atol=0.05
        )
    assert set(shares) == {"main", *MIXED["id"]}


def test_a_section_shows_them():
    site, _ = build_models(noise_study({"noise_sources": MIXED}), Notes())
    crossed = cut_site(site, Cut((0, -50), (0, 50))).sources.crossed
    assert_allclose(crossed[:, :2], [*((distance, 0.5) for distance in range(11, 30, 2)), (50, 2)], atol=1e-6)


def test_scenarios_the_project_and_the_report(tmp_path):
    study = noise_study(
        {"noise_sources": MIXED, "receivers": points((0, 20), height=1.2)},
        {
            "grid": {"cell_size": 10, "bounds": (-60, -60, 60, 60)},
            "scenarios": {"closed": {"remove": {"noise_sources": ["park", "fan"]}}},
        },
    )
    closed = gismap.run(study, tmp_path / "out", threads=1).scenarios["closed"]
    assert_allclose(closed.receivers["noise_laeq_day"], 62.6, atol=0.1)
    assert sorted(read_copies(tmp_path / "out", ["noise_sources"])["noise_sources"]["id"]) == sorted(MIXED["id"])
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(title in report for title in ("Noise sources", "Line sources", "Area sources"))


def a_weight(hz):
    """IEC 61672-1's filter at a band's exact centre."""
    f = 10 ** (np.round(10 * np.log10(hz)) / 10)
    poles = (f**2 + 20.6**2) * np.sqrt((f**2 + 107.7**2) * (f**2 + 737.9**2)) * (f**2 + 12194**2)
    return 2 * decibels(12194**2 * f**4 / poles) + 2.0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weighting", ["", "Z", "dB(A)", "a"])
@pytest.mark.parametrize("bands", [OCTAVES, THIRD_OCTAVES], ids=["octaves", "thirds"])
def test_bands_and_their_weighting(method, weighting, bands):
    levels = 100 - 1.5 * decibels(np.array(bands) / 50) + 15 * np.isin(bands, [80, 125])
    fields = {f"lw_{hz}": level for hz, level in zip(bands, levels, strict=True)}
    source = points((0, 0), height=2.0, weighting=weighting, **fields)
    total = decibels(energy(levels + ("a" not in weighting.lower()) * a_weight(np.array(bands))).sum())
    assert_allclose(free_field(source, [(0, 10)], 2, method), total - 28, atol=0.06)


def test_a_third_octave_goes_to_its_octave():
    source = points((0, 0), height=2.0, **{f"lw_{hz}": 90.0 if hz == 1250 else 0.0 for hz in THIRD_OCTAVES})
    row = run({"noise_sources": source}, [(0, 10)], 2, method="cnossos", bands=True).receivers.iloc[0]
    assert row["noise_leq_day_1000"] > 60 and row["noise_leq_day_2000"] < 0


def test_missing_third_octaves_are_refused():
    source = points((0, 0), height=2.0, **{f"lw_{hz}": 80.0 for hz in THIRD_OCTAVES[3:]})
    with pytest.raises(gismap.InputError, match="lack lw_50, lw_63, lw_80;"):
        run({"noise_sources": source}, [(0, 10)])
