import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pyproj import Transformer

from gismap._cli import main
from gismap._legends import load_style
from gismap._maps import noise
from gismap._maps.section.air import compute_air
from gismap._maps.section.cut import Cut
from gismap._maps.section.shapes import cut_site
from gismap._maps.section.view import choose_view
from gismap._maps.tiling.workers import start_workers
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._publish.figures import figure
from gismap._publish.section.drawing import draw_section
from tests import scenes
from tests.present import bridge_site
from tests.present.bridge_site import DEPTH, PARAPET, SURFACE

ACROSS = ("--from", 0, -40, "--to", 0, 40)
NO_NOISE = ("--set", "noise.enabled=false")
FAR_EAST = 30_000  # m: a site off the origin, where degrees and swapped coordinates are far away


def write_study(folder, east=0):
    layers = bridge_site.layers()
    for name, layer in layers.items():
        layer.set_geometry(layer.translate(east, 0)).to_file(folder / f"{name}.geojson")
    entries = "".join(f'{name} = "{name}.geojson"\n' for name in layers)
    (folder / "study.toml").write_text(f'crs = "{scenes.CRS}"\n[layers]\n{entries}', encoding="utf-8")
    return folder


def section(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["section", *map(str, arguments)])
    return ended.value.code


@pytest.fixture(scope="module")
def site():
    return bridge_site.with_guesses(bridge_site.site())


def test_a_cut_across_meets_each_thing_where_it_was_given(site):
    cut = cut_site(site, Cut((0, -40), (0, 40)))
    (slab,) = cut.slabs
    np.testing.assert_allclose(slab[[0, -1]], [[35, SURFACE - DEPTH, SURFACE], [45, SURFACE - DEPTH, SURFACE]])
    np.testing.assert_allclose(cut.parapets.crossed, [[at, SURFACE, SURFACE + PARAPET] for at in (35, 45)])
    np.testing.assert_allclose(cut.walls.crossed, [[20, 0, 4], [44.8, SURFACE, SURFACE + 3]])
    np.testing.assert_allclose(cut.lanes.crossed[:, :2], [[38.25, SURFACE], [41.75, SURFACE]])
    np.testing.assert_allclose(cut.buildings, [[60, 70, 0, 7]])
    assert not len(cut.lanes.beside) and not len(cut.walls.beside) and not len(cut.portals.crossed)
    view = choose_view(cut)
    assert view.exaggeration == 1 and view.bottom < 0 and SURFACE + 8 < view.top < 40


@pytest.mark.parametrize("y", [0, 1.75, 5, 6])
def test_a_cut_along_shows_the_profile(site, y):
    """On the axis, on a lane, on the deck's edge, and beside it."""
    cut = cut_site(site, Cut((-150, y), (150, y)))
    assert cut.lanes.beside[..., 1] == pytest.approx(SURFACE)
    assert (cut.lanes.beside[..., 0].min(), cut.lanes.beside[..., 0].max()) == pytest.approx((0, 300))
    np.testing.assert_allclose(cut.lanes.crossed[:, :2], [[248.25, 0], [251.75, 0]])
    assert bool(cut.slabs) == (y <= 5) and len(cut.deck_edges.beside)
    assert (cut.walls.beside[..., 0].min(), cut.walls.beside[..., 0].max()) == pytest.approx((100, 200))
    assert choose_view(cut).exaggeration > 1


def test_portals_are_met_from_either_direction(site):
    np.testing.assert_allclose(cut_site(site, Cut((100, 30), (100, 90))).portals.crossed, [[30, 0, 4.5]])
    np.testing.assert_allclose(cut_site(site, Cut((80, 55), (120, 55))).portals.beside, [[[16, 0, 4.5], [24, 0, 4.5]]])


def test_earthworks_are_drawn_over_the_natural_ground():
    site = bridge_site.site({"roads": scenes.roads(structure="embankment", height=5.0)})
    cut = cut_site(site, Cut((0, -40), (0, 40)))
    assert np.interp([0, 40], *cut.ground.T) == pytest.approx([0, 5]) and not cut.natural[:, 1].any()
    with figure(8, 3) as canvas:
        axes = canvas.add_subplot()
        draw_section(axes, cut)
        assert axes.get_legend_handles_labels()[1] == ["Ground", "Ground before earthworks", "Lane"]


@pytest.mark.parametrize("method", ["asj", "cnossos"])
def test_the_table_equals_receivers_at_the_same_places(tmp_path, method):
    assert section(write_study(tmp_path), *ACROSS, "--set", f"noise.method={method}") == 0
    table = pd.read_csv(tmp_path / "out" / "section" / "section.csv").fillna({"inside": ""})
    maps = ["noise_laeq_day", "noise_laeq_night"]
    assert list(table) == ["distance", "x", "y", "elevation", "height", "inside", *maps, "noise_flags"]
    np.testing.assert_allclose(table["y"], table["distance"] - 40, atol=1e-9)

    y, z = table["y"], table["elevation"]
    solids = [z < 0, y.between(20, 30) & (z <= 7), y.between(-5, 5) & z.between(SURFACE - DEPTH, SURFACE)]
    assert list(table["inside"]) == list(np.select(solids, ["ground", "building", "deck"], ""))
    assert all(solid.any() for solid in solids)
    assert table["noise_laeq_day"].isna().equals(table["inside"] != "")

    some = table[table["inside"] == ""].sample(60, random_state=1)
    places = some[["x", "y"]].to_numpy()
    expected = scenes.noise(bridge_site.layers(), places, some["height"].to_numpy(), method=method)
    np.testing.assert_allclose(some["noise_laeq_day"], expected, atol=0.011)


def test_the_picture_has_the_colour_of_each_level(site):
    cut = cut_site(site, Cut((0, -40), (0, 40)))
    with start_workers(Progress(), 1) as workers:
        air = compute_air(site, noise.build(site, Notes()), cut, workers, Notes(), count=600)
    with figure(16, 6) as canvas:
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        axes, paper = canvas.add_subplot(), FigureCanvasAgg(canvas)
        draw_section(axes, cut, air)
        paper.draw()
        distance = air.points.y + 40
        column, row = axes.transData.transform(np.column_stack([distance, air.points.height])).astype(int).T
    style, levels = load_style("noise"), air.levels.values["noise_laeq_day"]
    # Clear of the contours, the structures and the frame.
    clear = np.abs(levels[:, None] - np.arange(0, 120, 5)).min(axis=1) > 1
    clear &= (np.abs(distance[:, None] - [0, 20, 35, 40, 45, 60, 70, 80]).min(axis=1) > 2.6) & (air.points.height < 18)
    clear &= np.abs(air.points.height[:, None] - [0, 7]).min(axis=1) > 0.3
    drawn = np.asarray(paper.buffer_rgba())[::-1][row[clear], column[clear], :3]
    expected = [list(bytes.fromhex(style.colours[at][1:])) for at in np.searchsorted(style.breaks, levels[clear])]
    assert len(np.unique(expected, axis=0)) >= 3 and drawn.tolist() == expected


def test_without_noise_the_structures_are_drawn(tmp_path):
    assert section(write_study(tmp_path), *ACROSS, *NO_NOISE, "--set", "vibration.enabled=false") == 0
    out = tmp_path / "out" / "section"
    assert list(pd.read_csv(out / "section.csv"))[-1] == "inside"
    assert Image.open(out / "section.png").width > 1000


@pytest.mark.parametrize("ends", [(0, 0, 0, 1), (0, 25, 1, 25), (-4900, 2, 4900, 3), (0, 3000, 50, 3000)])
def test_odd_cuts_are_drawn(tmp_path, ends):
    """The shortest, within a house, the longest, and beyond the reach of any source."""
    assert section(write_study(tmp_path), "--from", *ends[:2], "--to", *ends[2:]) == 0
    assert 500 < len(pd.read_csv(tmp_path / "out" / "section" / "section.csv")) < 10_000


def test_an_earlier_section_is_replaced_and_nothing_else(tmp_path, capsys):
    study, out = write_study(tmp_path), tmp_path / "cuts"
    assert section(study, *ACROSS, *NO_NOISE, "--out", out) == 0
    (out / "notes.txt").write_text("mine")
    assert section(study, "--from", 5, 0, "--to", 50, 0, *NO_NOISE, "--out", out) == 0
    assert section(study, "--from", 5, 0, "--to", 5, 0, *NO_NOISE, "--out", out) == 2
    assert {path.name for path in out.iterdir()} == {"notes.txt", "section.csv", "section.json", "section.png"}
    assert json.loads((out / "section.json").read_text(encoding="utf-8"))["end"] == [50, 0]
    (out / "section.json").unlink()
    assert section(study, *ACROSS, *NO_NOISE, "--out", out) == 2 and "section.png" in capsys.readouterr().err


TO_DEGREES = Transformer.from_crs(scenes.CRS, "EPSG:4326", always_xy=True).transform
IN_DEGREES = (*TO_DEGREES(FAR_EAST + 1, -40), *TO_DEGREES(FAR_EAST + 1, 40))
MEANT = "--from 30001.0 -40.0 --to 30001.0 40.0"


@pytest.mark.parametrize(
    ("ends", "said"),
    [
        ((1, 2, 1, 2), "the same point"),
        (("nan", 0, 1, 2), "two numbers"),
        ((0, 0, "inf", 2), "two numbers"),
        ((FAR_EAST, 0, FAR_EAST, 0.2), "0.2 m long"),
        ((FAR_EAST, 0, -FAR_EAST, 0), "60 km long"),
        ((1e308, 0, -1e308, 0), "km long"),
        ((1e300, 0, 1e300, 50), "far from the site"),
        ((90_000, 0, 90_000, 50), "x from 29800 to 30200"),
        ((-40, FAR_EAST + 1, 40, FAR_EAST + 1), f"swapped. Give east first: {MEANT}"),
        (IN_DEGREES, MEANT),
        ([IN_DEGREES[at] for at in (1, 0, 3, 2)], "look like degrees"),
    ],
)
def test_bad_cuts_are_refused_with_a_reason(tmp_path, capsys, ends, said):
    assert section(write_study(tmp_path, FAR_EAST), "--from", *ends[:2], "--to", *ends[2:]) == 2
    assert said in capsys.readouterr().err and not (tmp_path / "out").exists()
