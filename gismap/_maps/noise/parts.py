"""The parts of a site's sources: see `transfer.py`. Lanes are joined where their traffic is equal, but parts never."""

import hashlib

import numpy as np
import shapely

from gismap._maps.model import Bounds
from gismap._maps.noise.emission.sources import Sources
from gismap._maps.noise.selection import meet
from gismap._maps.noise.transfer import Parts
from gismap._scene.lanes import Carriageway
from gismap._scene.lines import chainage
from gismap._scene.site import Site

_SHAPING = ["lanes", "lane_width", "median"]
_WIDEST_ROAD = 50.0  # m from a road's line to its outer lane
_BY_POWER = ("shape", "outside_range", "deck")  # fields of an emitter that follow its power, or are only a number


class SiteParts:
    """The rows of the site's roads, and then each emitter that is no road's lane."""

    def __init__(self, site: Site, ways: list[Carriageway], sources: Sources) -> None:
        lanes, emitters = sources.lanes, sources.emitters
        rows = 0 if site.roads is None else len(site.roads)
        others = np.arange(len(sources.carriageway), len(emitters))
        length = np.bincount(
            lanes["owner"], np.hypot(lanes["x1"] - lanes["x0"], lanes["y1"] - lanes["y0"]), len(emitters)
        )

        spans = [_spans(way) for way in ways]
        own = [spans[way] for way in sources.carriageway] + [([rows + n], [1.0]) for n in range(len(others))]
        self._first = np.cumsum([0, *(len(members) for members, _ in own)])
        self._part = np.concatenate([[], *(members for members, _ in own)]).astype(int)
        emitter = np.repeat(np.arange(len(own)), np.diff(self._first))
        share = np.concatenate([[], *(ends for _, ends in own)])
        self._ends = np.where(share < 1, share * length[emitter], np.inf)
        share -= np.where(np.diff(emitter, prepend=-1) == 0, np.roll(share, 1), 0)

        extent = share * np.where(length > 0, length, 1)[emitter]
        self._power = np.zeros((rows + len(others), *sources.powers.bands.shape[1:]))
        np.add.at(self._power, self._part, sources.powers.bands[emitter] * extent[:, None, None])
        self._outside_range = np.bincount(self._part, emitters["outside_range"][emitter], len(self._power)) > 0
        spectrum = np.zeros(len(self._power))
        spectrum[self._part] = emitters["spectrum_factor"][emitter]
        self._boxes, self._stamps = _shapes(site, sources, others, spectrum)

    def within(self, reach: Bounds, emitters: np.ndarray) -> tuple[Parts, np.ndarray]:
        """For a job with these of the site's emitters: its parts, and a hash of each one's geometry.

        A last, silent part stands for those that the job's lanes run over beyond its reach.
        """
        chosen = np.flatnonzero(meet(self._boxes, reach))
        counts = np.diff(self._first)[emitters]
        first = np.r_[0, counts.cumsum()]
        spans = np.repeat(self._first[emitters] - first[:-1], counts) + np.arange(first[-1])
        part = np.where(np.isin(self._part[spans], chosen), np.searchsorted(chosen, self._part[spans]), len(chosen))
        power = np.concatenate([self._power[chosen], np.zeros((1, *self._power.shape[1:]))]).astype(np.float32)
        return Parts(first, self._ends[spans], part, power, np.r_[self._outside_range[chosen], False]), self._stamps[
            chosen
        ]


def _spans(way: Carriageway) -> tuple[np.ndarray, np.ndarray]:
    """The rows under a carriageway, and the share of its length at which each ends."""
    ends = way.member_ends / chainage(way.line)[-1]
    own = (ends > 1e-9) & (np.r_[-np.inf, ends[:-1]] < 1 - 1e-9)
    return way.members[own], np.r_[ends[own][:-1], 1.0]


def _shapes(site: Site, sources: Sources, others: np.ndarray, spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part's bounding box, and a hash of all that its paths depend on."""
    boxes, contents = [], []
    if (roads := site.roads) is not None:
        lines = roads.geometry.to_numpy()
        boxes += list(shapely.bounds(lines) + _WIDEST_ROAD * np.array([-1, -1, 1, 1]))
        built = np.column_stack([roads[_SHAPING].to_numpy(float), roads["deck"] >= 0, spectrum[: len(roads)]])
        named = zip(shapely.to_wkb(lines), built, roads["structure"], roads["surface"], strict=True)
        contents += [
            line + fields.tobytes() + f"{structure} {surface}".encode() for line, fields, structure, surface in named
        ]
    lane_bounds = np.searchsorted(sources.lanes["owner"], [others, others + 1]).T
    for emitter, (start, stop) in zip(others, lane_bounds, strict=True):
        lanes, points = sources.lanes[start:stop].copy(), sources.points[sources.points["emitter"] == emitter]
        own = sources.emitters[[emitter]]
        lanes["owner"] = points["emitter"] = 0
        for name in _BY_POWER:
            own[name] = 0
        x, y = (np.r_[lanes[f"{axis}0"], lanes[f"{axis}1"], points[axis]] for axis in "xy")
        boxes.append([x.min(), y.min(), x.max(), y.max()])
        contents.append(lanes.tobytes() + points.tobytes() + own.tobytes())
    return np.array(boxes), np.array([hashlib.sha256(content).digest()[:16] for content in contents], "S16")
