"""A site gives the same levels and limits however it is drawn. `python -m benchmarks.redrawing` runs 200 sites."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import shapely

import gismap
from benchmarks.redrawing import SITES, report
from benchmarks.sites import REDRAWINGS, Site, layers_of, make_site, redraw, study_of, write_study
from benchmarks.sites.comparing import compare, meets_bounds
from benchmarks.sites.redrawings import JITTER, applies

KINDS = """flat, hillside, valley, rolling, hill, break lines, spot heights, kerbs, rough, straight, curved,
at grade, bank, cutting, trench, between abutments, viaduct, tunnel, earthwork that ramps to the ground,
drawn bridge, no bridge drawn, bridge with spans, bridge without spans, road drawn through its bridge,
levels by height, levels by z, levels by layer, undivided, divided, divided on one deck, two decks, trunk,
street crossing beneath, street along and beneath, railway deck along, railway deck across,
deck crossing above a deck, double deck, ramp to a viaduct, ramp to a bank, T-junction,
wall on a deck's edge, wall on a shoulder, wall on a trench's rim, wall at grade,
wall beside its deck, wall beside its shoulder, wall inside the outer lane, houses"""


@pytest.fixture(scope="module")
def sites() -> list[Site]:
    return [make_site(seed) for seed in range(SITES)]


def drawing(site: Site) -> list[str]:
    """Without the terrain, which is slow to print and hides no change of its own."""
    return [features.to_json() for name, features in layers_of(site).items() if name != "terrain"]


def test_the_first_sites_agree_with_their_redrawings() -> None:
    comparison = compare(range(8))
    assert meets_bounds(comparison), report(comparison)


def test_the_sites_hold_each_kind(sites: list[Site]) -> None:
    counts = Counter(kind for site in sites for kind in site.kinds)
    assert set(counts) == {kind.strip() for kind in KINDS.split(",")}
    assert min(counts.values()) >= 3
    assert {len(site.receivers) for site in sites} == {25}
    assert np.mean([site.clear_of_borders for site in sites]) > 0.85


def test_a_seed_gives_the_same_drawings_again(sites: list[Site]) -> None:
    assert drawing(redraw(make_site(3), "all", 3)) == drawing(redraw(sites[3], "all", 3))


@pytest.mark.parametrize("name", REDRAWINGS)
def test_a_redrawing_changes_the_drawing_but_not_the_traffic(sites: list[Site], name: str) -> None:
    def vehicle_metres(site: Site) -> float:
        return sum(road.plan.length * road.fields["heavy_day"] for road in site.roads)

    for site in [site for site in sites if applies(site, name)][:10]:
        before = drawing(site)
        redrawn = redraw(site, name, site.seed)
        assert drawing(redrawn) != before
        assert drawing(site) == before
        assert vehicle_metres(redrawn) == pytest.approx(vehicle_metres(site), rel=0.01)


def test_splitting_and_jitter_leave_things_where_they_were(sites: list[Site]) -> None:
    for site in sites[:30]:
        split, shaken = (redraw(site, name, site.seed) for name in ("split", "jitter"))
        for name in ("roads", "bridges", "walls"):
            for line, moved in zip(getattr(site, name), getattr(shaken, name), strict=True):
                assert np.linalg.norm(moved.xyz - line.xyz, axis=1).max() <= JITTER
            whole = shapely.union_all([line.plan for line in getattr(site, name)]).buffer(
                0.2
            )  # a cut can take a corner
            assert all(whole.contains(piece.plan) for piece in getattr(split, name))
        for piece in split.bridges:
            if piece.fields["spans"]:
                assert sum(piece.fields["spans"]) == pytest.approx(piece.plan.length, abs=1)


def test_a_written_study_gives_the_same_levels(sites: list[Site], tmp_path: Path) -> None:
    written = gismap.load_study(write_study(sites[0], tmp_path))
    without_map = written.model_copy(update={"grid": study_of(sites[0]).grid})
    first, second = (gismap.run(study, threads=1).receivers for study in (without_map, study_of(sites[0])))
    for column in ("noise_laeq_day", "vibration_l10_day"):
        assert first[column].to_numpy() == pytest.approx(second[column].to_numpy(), abs=0.01)
