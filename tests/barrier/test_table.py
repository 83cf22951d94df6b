"""A wall's section, its cached table, and the kernels that read it, against direct solves."""

import numba
import numpy as np
import pytest

from gismap._barrier import lookup, solve_table, table
from gismap._barrier.lookup import octave_losses, road_loss
from gismap._catalogue import english
from gismap._message import Where
from gismap._notes import Notes
from gismap.models import bem
from gismap.models._coefficients import Coefficients

TONES = 1000 * 2 ** ((np.arange(80) + 0.5) / 12 - 25 / 6)  # 56 to 5600 Hz
LEANING = "outline = [[0, 0], [0, 0.6], [-0.5, 0.9], [-0.45, 1], [0.1, 0.65], [0.1, 0]]\nabsorption = [1, 1, 0, 0, 0]"


def row(height=1.0, absorption=0.0, **fields):
    octaves = {f"absorption_{hz}": absorption for hz in table.OCTAVES}
    return {"height": height, "thickness": 0.12, "section": "", **octaves, **fields}


def section_of(folder=None, notes=None, **fields):
    return table.wall_section(row(feature=7, **fields), folder, (notes or Notes()).about(Where("walls")))


@numba.njit
def read(tables, which, queries):
    """By query: the eight octaves, and the road spectrum."""
    losses = np.full((len(queries), 9), np.nan)
    for i, q in enumerate(queries):
        losses[i, 8] = road_loss(tables, which, q[0], q[1], q[2], q[3], q[4])
        within = octave_losses(tables, which, q[0], q[1], q[2], q[3], q[4], losses[i])
        if within == np.isnan(losses[i, 8]):
            raise AssertionError("the two kernels disagree on the table's range")
    return losses


def pairs(sources, receivers, cosine=1.0):
    return np.array([[*source, *receiver, cosine] for source in sources for receiver in receivers], dtype=float)


def road_weights(f):
    a_weighted = f**4 / ((f**2 + 20.6**2) * np.sqrt((f**2 + 107.7**2) * (f**2 + 737.9**2)) * (f**2 + 12194**2))
    return a_weighted**2 / (1 + (f / 2500) ** 2)


def direct(section, sources, receivers, tones, weights):
    fields = bem.pressure(section.outline, sources, receivers, tones, absorption=section.absorption(tones))
    without, screened = (np.tensordot(weights * tones, abs(field) ** 2, 1).ravel() for field in fields)
    return 10 * np.log10(without / screened)


@pytest.fixture(scope="module")
def walls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sections")
    (folder / "leaning.toml").write_text(LEANING)
    sections = [section_of(), section_of(folder, section="leaning.toml")]
    return sections, np.stack([table.section_table(section, 343, Notes()) for section in sections])


@pytest.mark.parametrize(("which", "side"), [(0, -1), (1, -1), (1, 1)])
def test_the_road_spectrum_matches_a_direct_solve_from_either_side(walls, which, side):
    sections, tables = walls
    random = np.random.default_rng(which)
    sources = np.column_stack([side * np.geomspace(1, 100, 12), [0, 0.05, 0.5] * 4])
    receivers = np.column_stack([-side * np.geomspace(1, 1500, 60), np.exp(random.uniform(0, np.log(40), 60))])
    exact = direct(sections[which], sources, receivers, TONES, road_weights(TONES))
    errors = abs(read(tables, which, pairs(sources, receivers))[:, 8] - exact)
    assert np.median(errors) < 0.1 and np.percentile(errors, 95) < 0.7 and errors.max() < 2


def test_an_uneven_section_has_two_different_sides(walls):
    forth, back, mirrored = read(walls[1], 1, np.array([[-2, 0, 9, 1.2, 1], [9, 1.2, -2, 0, 1], [2, 0, -9, 1.2, 1]]))
    assert (forth == back).all()
    exact = direct(walls[0][1], [[-2, 0], [2, 0]], [[9, 1.2], [-9, 1.2]], TONES, road_weights(TONES))
    assert forth[8] - mirrored[8] == pytest.approx(exact[0] - exact[3], rel=0.2)


@pytest.mark.parametrize("cosine", [1, 0.6, 0.2, 0.07, 0.03])
def test_a_slanting_ray_reads_the_section_at_a_lower_frequency(walls, cosine):
    sections, tables = walls
    source, receiver = [-5, 0], [11, 4]
    over, along = np.hypot(5, 1) + np.hypot(11, 3), 16 * np.tan(np.arccos(cosine))
    lower = over / np.hypot(over, along)
    losses = read(tables, 0, pairs([source], [receiver], cosine))[0]
    assert losses[8] == pytest.approx(
        direct(sections[0], source, receiver, TONES * lower, road_weights(TONES)), abs=0.3
    )
    for band, loss in enumerate(losses[:8]):
        tones = 62.5 * 2 ** (band + np.linspace(-0.45, 0.45, 10)) * lower
        assert loss == pytest.approx(direct(sections[0], source, receiver, tones, 1), abs=1)


def test_the_loss_is_smooth_and_fades_along_the_wall_and_high_above_it(walls):
    distances = np.geomspace(2, 3000, 400)
    outward = read(walls[1], 0, pairs([[-4, 0]], [[x, 1.2] for x in distances]))[:, 8]
    assert abs(np.diff(outward)).max() < 0.1
    assert (np.diff(np.sign(np.diff(outward[::10]).round(1))) == 2).sum() == 0  # no dip between two rises
    assert read(walls[1], 0, pairs([[-4, 0]], [[10, 1.2]], 0))[0] == pytest.approx(0)
    assert read(walls[1], 0, pairs([[-4, 0]], [[10, 60]]))[0, 8] == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize(
    ("query", "within"),
    [
        ([-0.51, 0, 0.11, 100, 1], True),
        ([-5000, 100, 5000, 0, 1], True),
        ([-0.4, 0, 5, 1, 1], False),  # under the overhang
        ([-4, 0, 0.05, 1, 1], False),
        ([-4, 0, -9, 1, 1], False),
        ([4, 0, 9, 1, 1], False),
        ([-4, -0.1, 9, 1, 1], False),
        ([-4, 0, 9, 101, 1], False),
        ([-4, np.nan, 9, 1, 1], False),
    ],
)
def test_the_lookup_says_where_the_table_ends(walls, query, within):
    assert (np.isfinite(read(walls[1], 1, np.array([query], dtype=float))) == within).all()


def test_no_tables_has_the_type_of_a_stack(walls):
    assert numba.typeof(lookup.NO_TABLES) == numba.typeof(walls[1])


def test_the_cache_follows_its_inputs_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("GISMAP_CACHE", str(tmp_path))
    monkeypatch.setattr(solve_table, "solved_frequencies", lambda *_: solve_table.FREQUENCIES[:4])
    monkeypatch.setattr(solve_table, "scattered_field", lambda outline, beta, k, *_: 1e-4 * k * (1 + beta[0]))
    builds = []
    monkeypatch.setattr(table, "solve_table", lambda *given: builds.append(given) or solve_table.solve_table(*given))

    def is_built(section, speed=343, **more):
        builds.clear()
        result = table.section_table(section, speed, Notes(), **more)
        assert result.shape == lookup.NO_TABLES.shape[1:]
        return bool(builds)

    assert is_built(section_of())
    assert not is_built(section_of(), 343.2)
    (stored,) = (tmp_path / "barriers").iterdir()
    whole = stored.read_bytes()
    for damaged in (whole[:1000], whole[:5000] + b"wrong" + whole[5005:]):
        stored.write_bytes(damaged)
        assert is_built(section_of())
    assert is_built(section_of(), 330)
    assert is_built(section_of(absorption_500=0.5))
    assert is_built(section_of(), coefficients=Coefficients("asj", {"spectrum": {"corner": 2000}}))
    monkeypatch.setattr(table, "source_stamp", lambda module: "another solver")
    assert is_built(section_of())


def test_frequencies_above_the_solved_ones_go_to_the_highest_solved_octave():
    levels, count = np.zeros(len(solve_table.ROAD_BANDS)), int((solve_table.FREQUENCIES < 2000).sum())
    whole, cut = solve_table._weights(len(solve_table.FREQUENCIES), levels), solve_table._weights(count, levels)
    assert cut.sum(axis=1) == pytest.approx(whole.sum(axis=1))
    assert ((cut[-1] > 1e-9) == (solve_table.FREQUENCIES[:count] > 1000)).all()


def test_a_walls_fields_make_its_section():
    notes = Notes()
    section = section_of(notes=notes, height=2, thickness=0.3, absorption_250=0.4, absorption_500=0.8)
    assert section.outline == ((-0.15, 0), (-0.15, 2), (0.15, 2), (0.15, 0))
    assert section.absorption(np.array([250, 250 * 2**0.5])) == pytest.approx(np.array([[0.4, 0, 0.4], [0.6, 0, 0.6]]))
    assert not notes.warnings
    assert {section_of(notes=notes, thickness=np.nan), section_of()} == {section_of()}
    assert notes.warnings == ["default: walls, feature 7: no `thickness`, so 0.12 m is taken"]


def test_the_side_of_an_uneven_section_and_a_cut_spectrum_are_reported(tmp_path):
    (tmp_path / "leaning.toml").write_text(LEANING)
    (tmp_path / "bank.toml").write_text("outline = [[-9, 0], [-1, 5], [1, 5], [9, 0]]\nabsorption = 0.2")
    told = []
    notes = Notes(told.append)
    section_of(tmp_path, notes, section="leaning.toml")
    section_of(tmp_path, notes, section="bank.toml", height=5)
    expected = ["reflects as an upright face", "on the left of the direction", "reflects as", "solved only up to"]
    assert all(text in note.warning for text, note in zip(expected, told, strict=True))


@pytest.mark.parametrize(
    ("fields", "text", "message"),
    [
        ({"section": "absent.toml"}, "", "absent.toml: cannot be read"),
        ({"section": "s.toml"}, "outline = [[0, 0], [1, 1], [0, 1], [1, 0]]", "crosses"),
        ({"section": "s.toml"}, "outline = [[5, 0], [5, 1], [6, 0]]", "the wall's line is x = 0"),
        ({"section": "s.toml", "height": 3}, LEANING, "height is 3 m, but the outline in s.toml is 1 m high"),
        ({"height": 100}, "", "too large for the map"),
        ({"height": np.nan}, "", "needs `height` as well as Z"),
        ({"height": 0.01}, "", "0.1 m or more"),
        ({"thickness": 0.001}, "", "thickness is 0.001 m"),
        ({"absorption_125": 1.5}, "", "absorption at 125 Hz is 1.5"),
    ],
)
def test_a_wall_that_cannot_be_solved_is_a_problem(tmp_path, fields, text, message):
    (tmp_path / "s.toml").write_text(text)
    notes = Notes()
    assert section_of(tmp_path, notes, **fields) is None
    problem = english(notes.problems[0])
    assert problem.startswith("walls, feature 7: ") and message in problem
