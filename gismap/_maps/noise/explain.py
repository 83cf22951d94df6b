"""One point's noise by source, and the terms and the course of its loudest paths.

The point is swept as a listed receiver is, and its samples are then read from the buffers. Terms are for the period
that is loudest there.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gismap._maps.model import Explanation, Share, SoundPath
from gismap._maps.noise.beyond import DistantSweeper
from gismap._maps.noise.emission.known_sources import first_known_row
from gismap._maps.noise.job import NoiseJob
from gismap._maps.noise.methods.transmit import DIRECT, LEFT, REFLECTED, RIGHT, RUNNING_BAND, STRUCTURE_BAND
from gismap._maps.noise.retrace import retrace
from gismap._maps.noise.rules import QUALITIES
from gismap._maps.noise.sweeper import Sweeper, receivers_of
from gismap._maps.noise.workspace import Workspace
from gismap._message import Message, Text
from gismap._scene.lanes import Carriageway
from gismap._scene.lines import points_along
from gismap._scene.points import Points
from gismap._scene.site import Site

_FURTHER = -1  # in place of the kind of a sample that is reflected more than once. Its course is not kept
_KINDS = {
    DIRECT: Message("noise_terms.direct"),
    REFLECTED: Message("noise_terms.reflected"),
    _FURTHER: Message("noise_terms.further"),
    LEFT: Message("noise_terms.left"),
    RIGHT: Message("noise_terms.right"),
}
_BOUNDARY_TERMS = {
    "homogeneous": Message("noise_terms.boundary_homogeneous"),
    "favourable": Message("noise_terms.boundary_favourable"),
}
_PATHS_SHOWN = 4
_PARTS = 16  # of a stretch, to share it among the features that it runs over
_NEGLIGIBLE = 0.005  # dB: a term that would be shown as 0.00
# The constant in each method's spreading, dB.
_HALF_SPACE = 8.0
_SPHERE = 11.0

Terms = dict[Text, float]
Origin = Carriageway | int  # of an emitter: its carriageway, or else its `Sources.row`


class _Feature(NamedTuple):
    layer: str
    label: str


class _Contribution(NamedTuple):
    """All the paths of one kind from one feature."""

    energy: float
    feature: _Feature
    strongest: int  # the number of the sample that shows them


# For each feature, how much of each sample's spreading lies on it, by the sample's number.
_Spreadings = dict[_Feature, dict[int, float]]


def explain_point(job: NoiseJob, point: Points, origins: list[Origin], chosen: np.ndarray, site: Site) -> Explanation:
    """`origins` has one for each of the site's emitters, and `chosen` the site's number for each of the job's."""
    sweeper = Sweeper(job.near, QUALITIES[job.quality].listed, job.outputs)
    receivers = receivers_of(point)
    samples, spreadings, near_energy = _sweep(sweeper, receivers, [origins[number] for number in chosen], site)
    near_count = len(samples)
    if job.beyond and job.beyond.counts:
        distant = DistantSweeper(job.beyond, job.near, QUALITIES[job.quality].listed)
        of_distant = _distant_samples(distant, receivers, near_energy)
        for number, sample in enumerate(of_distant, near_count):
            place = shapely.Point(receivers["x"][0] + sample["x"], receivers["y"][0] + sample["y"])
            spreadings[_feature_at(origins[sample["emitter"]], place, site)][number] = sample["spreading"]
        job = _with_all_emitters(job)
        samples = np.concatenate([samples, of_distant])
        samples["emitter"][near_count:] += len(chosen)
    samples["kind"][samples["further"] > 0] = _FURTHER

    favourable = job.near.powers.favourable[:, None]
    transmission = samples["homogeneous"][:, None] * (1 - favourable) + samples["favourable"][:, None] * favourable
    per_spreading = transmission * job.near.powers.bands[samples["emitter"]]  # energy, by sample, period and band
    period = int(np.einsum("s,spb->p", samples["spreading"], per_spreading).argmax())
    shares, contributions = [], []
    for feature, by_sample in spreadings.items():
        numbers = np.array(list(by_sample))
        energies = np.array(list(by_sample.values()))[:, None, None] * per_spreading[numbers]
        if not energies.any():
            continue
        terms = _share_terms(job, samples["kind"][numbers], energies[:, period], period)
        for kind in _KINDS.keys() - {_FURTHER}:
            of_kind = samples["kind"][numbers] == kind
            if (energy := energies[of_kind, period].sum()) > 0:
                own = numbers[of_kind]
                strongest = _strongest(job, samples[own], per_spreading[own, period].sum(axis=1), receivers[0])
                contributions.append(_Contribution(energy, feature, int(own[strongest])))
        levels = job.outputs.energy_levels(energies.sum(axis=0)[None])
        shares.append(Share(*feature, {name: float(level[0]) for name, level in levels.items()}, terms))

    paths = []
    for energy, feature, number in sorted(contributions, reverse=True)[:_PATHS_SHOWN]:
        sample, level = samples[number], _db(energy)
        terms = _path_terms(job, receivers[0], sample, level, period)
        if number < near_count:
            course = retrace(sweeper.scene, (sweeper.work, sweeper.lateral_work), receivers, sample, site.terrain)
        else:
            own_sample = of_distant[number - near_count]
            course = retrace(distant.scene, (distant.work, distant.lateral_work), receivers, own_sample, site.terrain)
        paths.append(SoundPath(*feature, _KINDS[sample["kind"]], level, terms, *course))
    return Explanation(shares, "energy", paths)


def _share_terms(job: NoiseJob, kinds: np.ndarray, energies: np.ndarray, period: int) -> Terms:
    """From one feature's samples, with their energies by band."""
    terms: Terms = {}
    for kind, name in _KINDS.items():
        if (energy := energies[kinds == kind].sum()) > 0:
            terms[Message("noise_terms.level_of_kind", kind=name, period=job.outputs.periods[period])] = _db(energy)
    if job.outputs.method == "asj" and (from_deck := energies[:, STRUCTURE_BAND].sum()) > 0:
        terms[Message("noise_terms.from_deck")] = _db(from_deck)
    return terms


def _strongest(job: NoiseJob, samples: np.ndarray, per_spreading: np.ndarray, receiver: np.void) -> int:
    """The strongest way that a source is heard, whatever length of lane its sample stands for."""
    is_portal = job.near.emitters["gain"][samples["emitter"]] > 0  # its spreading holds its directivity
    return int(
        (per_spreading * np.where(is_portal, samples["spreading"], _lengths(samples, receiver) ** -2.0)).argmax()
    )


def _sweep(
    sweeper: Sweeper, receivers: np.ndarray, origins: list[Origin], site: Site
) -> tuple[np.ndarray, _Spreadings, np.ndarray]:
    """The near samples, of lanes and then of points; the features that they belong to; and their energy by period."""
    energy = sweeper.roads(receivers).tallies["bands"]
    stretches = sweeper.lane_work.stretches[: sweeper.work.used["stretches"][0]]
    samples = _taken(sweeper.work)
    spreadings = _road_spreadings(samples, stretches, origins, receivers[0], site)
    for sweep in (sweeper.point_sources, sweeper.points_further)[: 1 + int(sweeper.reflects_points_further)]:
        energy += sweep(receivers)["bands"]
        of_points = _taken(sweeper.work)
        for number, sample in enumerate(of_points, len(samples)):
            spreadings[_feature_of(origins[sample["emitter"]], site)][number] = sample["spreading"]
        samples = np.concatenate([samples, of_points])
    return samples, spreadings, energy.sum(axis=2, dtype=float)


def _distant_samples(distant: DistantSweeper, receivers: np.ndarray, near_energy: np.ndarray) -> np.ndarray:
    distant.lanes(receivers, near_energy)
    of_lanes = _taken(distant.work)
    distant.point_sources(receivers, near_energy)
    return np.concatenate([of_lanes, _taken(distant.work)])


def _taken(work: Workspace) -> np.ndarray:
    """The samples of the latest sweep, which leave the buffer."""
    samples = work.samples[: work.used["samples"][0]].copy()
    work.used["samples"] = 0
    return samples


def _with_all_emitters(job: NoiseJob) -> NoiseJob:
    """The job with the site's emitters and their bands after its own."""
    assert job.beyond
    near, whole = job.near, job.beyond.site.sources
    powers = near.powers._replace(bands=np.concatenate([near.powers.bands, whole.powers.bands]))
    return replace(job, near=replace(near, emitters=np.concatenate([near.emitters, whole.emitters]), powers=powers))


def _feature_at(origin: Origin, place: shapely.Point, site: Site) -> _Feature:
    if isinstance(origin, Carriageway):
        assert site.roads is not None
        origin = int(origin.members[shapely.distance(site.roads.geometry.to_numpy()[origin.members], place).argmin()])
    return _feature_of(origin, site)


def _feature_of(row: Origin, site: Site) -> _Feature:
    """From a `Sources.row`."""
    assert not isinstance(row, Carriageway)
    if site.roads is not None and row < len(site.roads):
        return _Feature("roads", site.roads["feature"][row])
    return _Feature("noise_sources", site.inputs.layers["noise_sources"]["feature"][row - first_known_row(site)])


def _road_spreadings(
    samples: np.ndarray, stretches: np.ndarray, origins: list[Origin], receiver: np.void, site: Site
) -> _Spreadings:
    """A lane may be joined from several features, so a stretch is shared among those that it runs over, by 1 / r²."""
    spreadings: _Spreadings = defaultdict(lambda: defaultdict(float))
    labels = [] if site.roads is None else site.roads["feature"].tolist()

    def share_out(number: int, alongs: np.ndarray, spreading: float) -> None:
        way = origins[samples["emitter"][number]]
        if not isinstance(way, Carriageway):
            by_sample = spreadings[_feature_of(way, site)]
            by_sample[number] += spreading
            return
        rows = way.members[np.minimum(np.searchsorted(way.member_ends, alongs), len(way.members) - 1)]
        offsets = points_along(way.line[:, :2], alongs) - (receiver["x"], receiver["y"])
        weights = 1 / ((offsets**2).sum(axis=1) + 1)  # 1 m² more, for a receiver on the axis
        for row in np.unique(rows):
            spreadings[_Feature("roads", labels[row])][number] += spreading * weights[rows == row].sum() / weights.sum()

    for stretch in stretches:
        middles = np.linspace(stretch["along0"], stretch["along1"], 2 * _PARTS + 1)[1::2]
        ends = [end for end in (stretch["sample0"], stretch["sample1"]) if end >= 0]
        for end, alongs in zip(ends, np.split(middles, len(ends)), strict=True):
            share_out(end, alongs, (stretch["spreading1"] - stretch["spreading0"]) / len(ends))
    for number in np.flatnonzero(samples["kind"] == REFLECTED):
        share_out(int(number), samples["along"][number : number + 1], samples["spreading"][number])
    return spreadings


def _lengths(samples: np.ndarray, receiver: np.void) -> np.ndarray:
    """The straight distance from the source, or from its image."""
    via_x, via_y = (np.where(samples["kind"] == REFLECTED, samples[name], 0) for name in ("via_x", "via_y"))
    plan = np.hypot(via_x, via_y) + np.hypot(samples["x"] - via_x, samples["y"] - via_y)
    return np.hypot(plan, samples["z"] - receiver["z"])


def _path_terms(job: NoiseJob, receiver: np.void, sample: np.void, level: float, period: int) -> Terms:
    """The terms of one sample's path. A last term leads to `level`, that of all its source's paths of this kind."""
    by_asj = job.outputs.method == "asj"
    length = float(_lengths(np.array([sample]), receiver)[0])
    power = job.near.powers.bands[sample["emitter"], period]
    power_level = _db(power.sum())
    spreading = -(_HALF_SPACE if by_asj else _SPHERE) - 2 * _db(length)
    power_name, rest_name = _names_for(job, sample["emitter"])
    terms: Terms = {
        power_name: power_level,
        Message("noise_terms.distance"): length,
        Message("noise_terms.spreading"): spreading,
    }
    directivity = 0.0
    if job.near.emitters["gain"][sample["emitter"]]:
        directivity = terms[Message("noise_terms.directivity")] = _db(sample["spreading"] * length**2)
    if np.isfinite(sample["path_difference"]):
        terms[Message("noise_terms.path_difference")] = float(sample["path_difference"])
    if by_asj:
        corrections = _asj_corrections(sample)
        terms |= corrections
        own_level = sum([power_level, spreading, *corrections.values()])
    else:
        terms |= _cnossos_attenuations(sample, power, job.near.rules["air_bands"][0], length)
        share = job.near.powers.favourable[period]
        own_level = _db(power @ (sample["homogeneous"] * (1 - share) + sample["favourable"] * share) / length**2)
    if abs(rest := level - own_level - directivity) > _NEGLIGIBLE:
        terms[rest_name] = rest
    return terms


def _names_for(job: NoiseJob, emitter: int) -> tuple[Message, Message]:
    """Of the terms for an emitter's power, and for all else that its source sends by one kind of path."""
    if job.near.emitters["steady"][emitter]:
        return Message("noise_terms.power_of_line"), Message("noise_terms.rest_of_source")
    if job.near.emitters["gain"][emitter]:
        return Message("noise_terms.power_of_patch"), Message("noise_terms.rest_of_source")
    if emitter in job.near.lanes["owner"]:
        return Message("noise_terms.power_of_lane"), Message("noise_terms.rest_of_road")
    return Message("noise_terms.power"), Message("noise_terms.other_paths")


def _asj_corrections(sample: np.void) -> Terms:
    """In dB. They add up to the sample's transmission, but for the constant of the spreading."""
    terms: Terms = {
        Message("noise_terms.diffraction"): _db(sample["diffraction"]),
        Message("noise_terms.ground"): _db(sample["ground"]),
        Message("noise_terms.air"): _db(sample["air"]),
    }
    named = sample["diffraction"] * sample["ground"] * sample["air"]
    rest = _db(sample["homogeneous"][RUNNING_BAND]) + _HALF_SPACE - _db(named)
    if abs(rest) > _NEGLIGIBLE:
        terms[Message("noise_terms.wall" if sample["kind"] == REFLECTED else "noise_terms.deck_underside")] = rest
    return terms


def _cnossos_attenuations(sample: np.void, power: np.ndarray, air_bands: np.ndarray, length: float) -> Terms:
    """In dB, for the source's own spectrum: the air, and all the rest in each condition in which the path exists."""
    through_air = power * np.exp(-air_bands * length)
    terms: Terms = {Message("noise_terms.air"): _db(through_air.sum() / power.sum())}
    for condition, name in _BOUNDARY_TERMS.items():
        if sample[condition].any():
            terms[name] = _db(power @ sample[condition] / through_air.sum()) + _SPHERE
    return terms


def _db(energy: float) -> float:
    return float(10 * np.log10(max(energy, 1e-30)))
