"""One point's noise by source, and the terms and the course of its loudest paths."""

from collections import defaultdict

import numpy as np

from gismap._maps.model import Explanation, Share, SoundPath
from gismap._maps.noise.job import NoiseJob, Sweeper, receivers_of
from gismap._maps.noise.retrace import retrace
from gismap._maps.noise.rules import QUALITIES
from gismap._maps.noise.transmit import DIRECT, LEFT, REFLECTED, RIGHT
from gismap._scene.lanes import Carriageway
from gismap._scene.lines import points_along
from gismap._scene.points import Points
from gismap._scene.site import Site

_KINDS = {DIRECT: "direct", REFLECTED: "reflected", LEFT: "left", RIGHT: "right"}
_PATHS = 4
_PARTS = 16  # of a stretch, to share it among the features that it runs over

Feature = tuple[str, str]  # layer and label


def explain_point(job: NoiseJob, point: Points, origins: list[Carriageway | int], site: Site) -> Explanation:
    """`origins` has, for each emitter, its carriageway or its row of `noise_sources`."""
    sweeper, receivers = Sweeper(job, QUALITIES[job.quality].listed), receivers_of(point)
    sweeper.roads(receivers)
    samples = sweeper.work.samples[: sweeper.work.used["samples"][0]].copy()
    parts = _lane_parts(
        samples, sweeper.room.stretches[: sweeper.work.used["stretches"][0]], origins, receivers[0], site
    )
    sweeper.work.used["samples"] = 0
    sweeper.point_sources(receivers)
    for number, sample in enumerate(sweeper.work.samples[: sweeper.work.used["samples"][0]], len(samples)):
        label = site.inputs.layers["noise_sources"]["feature"][origins[sample["emitter"]]]
        parts["noise_sources", label][number] = sample["weight"]
    samples = np.concatenate([samples, sweeper.work.samples[: sweeper.work.used["samples"][0]]])

    favourable = job.powers.favourable[:, None]
    factors = samples["calm"][:, None] * (1 - favourable) + samples["favourable"][:, None] * favourable
    per_weight = factors * job.powers.bands[samples["emitter"]]
    period = int(np.einsum("s,spb->p", samples["weight"], per_weight).argmax())
    shares, candidates = [], []
    for feature, weights in parts.items():
        numbers = np.array(list(weights))
        energies = np.array(list(weights.values()))[:, None, None] * per_weight[numbers]
        if not energies.any():
            continue
        levels = job.outputs.energy_levels(energies.sum(axis=0)[None])
        by_kind = {kind: energies[samples["kind"][numbers] == kind, period].sum() for kind in _KINDS}
        terms = {f"{_KINDS[kind]}, {job.outputs.periods[period]} (dB)": _db(e) for kind, e in by_kind.items() if e > 0}
        if job.outputs.method == "asj" and (structure := energies[:, period, 1].sum()) > 0:
            terms["of which from the deck (dB)"] = _db(structure)
        shares.append(Share(*feature, {name: float(level[0]) for name, level in levels.items()}, terms))
        for kind in (kind for kind, energy in by_kind.items() if energy > 0):
            # The strongest way that this source is heard, whatever length of lane its sample stands for.
            own = numbers[samples["kind"][numbers] == kind]
            strength = per_weight[own, period].sum(axis=1) / _lengths(samples[own], receivers[0]) ** 2
            candidates.append((by_kind[kind], feature, int(own[strength.argmax()])))
    loudest = sorted(candidates, reverse=True)[:_PATHS]
    paths = [
        _path(site, sweeper, receivers, samples[n], feature, _db(energy), period) for energy, feature, n in loudest
    ]
    return Explanation(shares, "energy", paths)


def _lane_parts(
    samples: np.ndarray, stretches: np.ndarray, origins: list[Carriageway | int], receiver: np.void, site: Site
) -> dict[Feature, dict[int, float]]:
    """For each road, the weight that each sample has on it."""
    parts: dict[Feature, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    labels = [] if site.roads is None else site.roads["feature"].tolist()

    def add(number: int, alongs: np.ndarray, weight: float) -> None:
        way = origins[samples["emitter"][number]]
        assert isinstance(way, Carriageway)
        rows = way.members[np.minimum(np.searchsorted(way.member_ends, alongs), len(way.members) - 1)]
        spreading = 1 / (
            ((points_along(way.line[:, :2], alongs) - (receiver["x"], receiver["y"])) ** 2).sum(axis=1) + 1
        )
        for row in np.unique(rows):
            parts["roads", labels[row]][number] += weight * spreading[rows == row].sum() / spreading.sum()

    for stretch in stretches:
        alongs = np.linspace(stretch["along0"], stretch["along1"], 2 * _PARTS + 1)[1::2]
        ends = [end for end in (stretch["sample0"], stretch["sample1"]) if end >= 0]
        for end, part in zip(ends, np.split(alongs, len(ends)), strict=True):
            add(end, part, (stretch["weight1"] - stretch["weight0"]) / len(ends))
    for number in np.flatnonzero(samples["kind"] == REFLECTED):
        add(int(number), samples["along"][number : number + 1], samples["weight"][number])
    return parts


def _lengths(samples: np.ndarray, receiver: np.void) -> np.ndarray:
    """The straight distance from the source, or from its image."""
    via_x, via_y = (np.where(samples["kind"] == REFLECTED, samples[name], 0) for name in ("via_x", "via_y"))
    plan = np.hypot(via_x, via_y) + np.hypot(samples["x"] - via_x, samples["y"] - via_y)
    return np.hypot(plan, samples["z"] - receiver["z"])


def _path(
    site: Site, sweeper: Sweeper, receivers: np.ndarray, sample: np.void, feature: Feature, level: float, period: int
) -> SoundPath:
    job, length = sweeper.job, float(_lengths(np.array([sample]), receivers[0])[0])
    by_asj, power = job.outputs.method == "asj", job.powers.bands[sample["emitter"], period]
    base = 8.0 if by_asj else 11.0
    terms = {
        "power (dB per m of lane)" if feature[0] == "roads" else "power (dB)": _db(power.sum()),
        "distance (m)": length,
        "spreading (dB)": -base - 2 * _db(length),
    }
    if np.isfinite(sample["path_difference"]):
        terms["path difference (m)"] = float(sample["path_difference"])
    if by_asj:
        terms |= {f"{name} (dB)": _db(sample[name]) for name in ("diffraction", "ground", "air")}
        rest = _db(sample["calm"][0]) + base - _db(sample["diffraction"] * sample["ground"] * sample["air"])
        if abs(rest) > 0.005:
            terms["wall (dB)" if sample["kind"] == REFLECTED else "echo from a deck's underside (dB)"] = rest
    else:
        through_air = power * np.exp(-job.rules["air_bands"][0] * length)
        terms["air (dB)"] = _db(through_air.sum() / power.sum())
        for name in ("calm", "favourable"):
            if sample[name].any():
                terms[f"ground and obstacles, {name} (dB)"] = _db(power @ sample[name] / through_air.sum()) + base
    # The level is that of all the source's paths of this kind, so one more term makes the sum come out.
    rest = level - sum(value for name, value in terms.items() if "(dB" in name and ", " not in name)
    if not by_asj:
        mix = job.powers.favourable[period]
        rest = level - _db(power @ (sample["calm"] * (1 - mix) + sample["favourable"] * mix) / length**2)
    if abs(rest) > 0.005:
        terms["the rest of the road (dB)" if feature[0] == "roads" else "its other paths of this kind (dB)"] = rest
    return SoundPath(*feature, _KINDS[sample["kind"]], level, terms, *retrace(sweeper, receivers, sample, site.terrain))


def _db(energy: float) -> float:
    return float(10 * np.log10(max(energy, 1e-30)))
