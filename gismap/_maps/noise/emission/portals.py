"""A tunnel's portal as a few point sources over its opening, which radiate forward.

The power is ASJ's, for a rectangular opening. How it is shared among the directions is ours: that of rays between the
tunnel's walls (`sampling/directivity.py`), with losses that let out of an endless tunnel what ASJ's formula does.
"""

import numpy as np

from gismap._maps.noise.emission.emitters import Emitters
from gismap._maps.noise.emission.lane_traffic import LaneTraffic
from gismap._maps.noise.emission.tunnels import Reach
from gismap._maps.noise.sampling.point_sources import POINT_SOURCE
from gismap._notes import Notes
from gismap._scene.dimensions import SHOULDER
from gismap._scene.portals import Portal
from gismap._scene.site import Site
from gismap.models import asj

# Ours.
_WIDEST_PATCH = 5.0  # m of the opening's width for one point; a receiver farther off than this hears no single one
_TIERS = 2  # of points, one above the other
_BEFORE_THE_FACE = 0.1  # m: clear of the hill's face, which begins at the opening
_LONG_TUNNEL = 1000.0  # m more, with which a tunnel whose end is not drawn is compared
_NOTICEABLE = 0.5  # dB

_STEPS = 128  # of the midpoint rule, over a quarter turn
_ANGLES = (np.arange(_STEPS) + 0.5) / _STEPS * np.pi / 2


def portal_emitters(
    site: Site, reaches: list[Reach], traffic: LaneTraffic, notes: Notes
) -> tuple[Emitters, np.ndarray]:
    """And a POINT_SOURCE for each, but for its `emitter`. `traffic` is that of one lane in each of the `reaches`."""
    records, bands = traffic.records.copy(), traffic.per_metre()
    places = [np.zeros(0, POINT_SOURCE)]
    cut_off = []
    for number, reach in enumerate(reaches):
        assert site.roads is not None
        road = site.roads.iloc[reach.row]
        # A road with a median has a tube for each way, as it has when it is drawn as two lines.
        tubes = 2 if road["median"] > 0 and not road["oneway"] else 1
        paved = road["lanes"] * road["lane_width"] / tubes
        width = paved + 2 * SHOULDER
        radii = np.minimum(width / 2 / np.cos(_ANGLES), reach.portal.height / np.sin(_ANGLES))
        middles = (np.arange(tubes) - (tubes - 1) / 2) * (paved + road["median"])
        places.append(_places(site, reach.portal, middles, width))
        share = asj.portal_share(radii, reach.near, reach.far).mean()
        bands[number] *= road["lanes"] * reach.length * share / len(places[-1])
        _set_directivity(records[number], reach, width, radii.mean())
        if reach.is_cut_off:
            cut_off.append((_missing_sound(reach, radii), reach))
    _warn_of_missing_ends(site, cut_off, notes)
    reach_of = np.repeat(np.arange(len(reaches)), [len(own) for own in places[1:]]).astype(int)
    rows = np.array([reach.row for reach in reaches], int)
    return Emitters(records[reach_of], rows[reach_of], bands[reach_of]), np.concatenate(places)


def _places(site: Site, portal: Portal, middles: np.ndarray, width: float) -> np.ndarray:
    """The centres of equal patches of the tubes' openings, whose `middles` are so far aside of the portal's."""
    columns = int(np.ceil(width / _WIDEST_PATCH - 1e-3))
    aside = middles[:, None] + width * ((np.arange(columns) + 0.5) / columns - 0.5)
    aside, up = (part.ravel() for part in np.meshgrid(aside, (np.arange(_TIERS) + 0.5) / _TIERS))
    across = portal.foot[1] - portal.foot[0]
    feet = portal.foot.mean(axis=0) + aside[:, None] * across / np.hypot(*across[:2])
    places = np.zeros(len(feet), POINT_SOURCE)
    x, y = (feet[:, :2] + _BEFORE_THE_FACE * portal.outwards).T
    places["x"], places["y"], places["ground"] = x, y, site.terrain.elevation_at(x, y)
    places["z"] = np.maximum(feet[:, 2], places["ground"]) + up * portal.height
    return places


def _set_directivity(record: np.void, reach: Reach, width: float, mean_radius: float) -> None:
    """A ray meets a wall for each `width` that it goes across, and the ceiling for twice the height up or down.

    An endless tunnel then lets out in proportion to the mean of 1 / loss round the axis, and by ASJ's formula to the
    mean radius. The gain makes the factor's mean 2 over the forward directions, since it is 0 over the others.
    """
    across, up = 1 / width, 1 / (2 * reach.portal.height)
    losses = across * np.cos(_ANGLES) + up * np.sin(_ANGLES)
    scale = (1 / losses).mean() / mean_radius
    rate = scale * losses[:, None] * np.tan(_ANGLES)  # by the angle round the axis, and the angle from it
    loss = np.maximum(rate * (reach.far - reach.near), 1e-9)
    let_out = (np.exp(-rate * reach.near) * -np.expm1(-loss) / loss).mean(axis=0)
    record["gain"] = 2 / max(np.average(let_out, weights=np.sin(_ANGLES)), 1e-12)
    record["facing_x"], record["facing_y"] = reach.portal.outwards
    record["virtual_depth0"], record["virtual_depth1"] = reach.near, reach.far
    record["loss_across"], record["loss_up"] = scale * across, scale * up


def _missing_sound(last: Reach, radii: np.ndarray) -> float:
    """The dB that much more of the same tunnel would add."""
    assert last.portal.tube is not None
    deeper = last.far + _LONG_TUNNEL * (last.far - last.near) / last.length
    drawn = last.portal.tube.ends[-1] * asj.portal_share(radii, 0, last.far).mean()
    return 10 * np.log10(1 + _LONG_TUNNEL * asj.portal_share(radii, last.far, deeper).mean() / drawn)


def _warn_of_missing_ends(site: Site, cut_off: list[tuple[float, Reach]], notes: Notes) -> None:
    """Only what is drawn is heard, as of any road. One warning tells of all, since each garage is such a tunnel."""
    noticeable = sorted((pair for pair in cut_off if pair[0] > _NOTICEABLE), key=lambda pair: -pair[0])
    if not noticeable:
        return
    missing, worst = noticeable[0]
    assert site.roads is not None and worst.portal.tube is not None
    about = notes.about(site.inputs.where("roads"), site.roads["feature"])
    rows = [reach.members[-1] for _, reach in noticeable]
    about.doubt("noise.tunnel_end_not_drawn", rows, length=worst.portal.tube.ends[-1], missing=missing)
