"""The transfer from each part of the sources to each receiver, kept apart from their power.

A **part** is what has a power of its own: a row of the site's roads, or another source. Tracing gives each receiver's
energy and each part's share of it, by period and band. With other powers the energy is

    energy * sum(share * power now / power then)

and nothing is traced again, unless a part has grown so much against the rest that it was traced too lightly.
"""

from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.methods.transmit import DIRECT
from gismap._maps.noise.sampling.stretch_error import end_samples
from gismap._maps.noise.tally import TALLY, Powers, long_term
from gismap._paths.bands import COUNT, load, of, store, total
from gismap._paths.records import Record

# All ours.
_LISTED = 0.0003  # a part with a smaller share in every period goes into a receiver's rest
_MATTERS = 0.03  # the share from which a part's numerical error can show in a level
_MOST_GROWTH = 2.5  # of such a part against the whole, which is the growth of its error
_MOST_UNSURE = 0.04  # the share of the energy by which the rest may be wrong, since its parts are not known
_SILENT = 1e-30


class Parts(NamedTuple):
    """A job's. An emitter's lane runs over the spans `first[emitter]` up to `first[emitter + 1]`, in order."""

    first: np.ndarray
    ends: np.ndarray  # by span: where it ends along its lane. The last is infinite
    part: np.ndarray  # by span
    power: np.ndarray  # by part, period and band: that of the whole part
    outside_range: np.ndarray  # by part


class Ledger(NamedTuple):
    """Where a kernel lists the parts' energies, receiver by receiver. With no room for any, it lists none."""

    sums: np.ndarray  # by part, period and band: the present receiver's
    counts: np.ndarray  # by receiver
    filled: np.ndarray  # one number: the entries so far
    part: np.ndarray  # by entry
    energy: np.ndarray  # by entry, period and band


def new_ledger(parts: Parts, receivers: int, is_wanted: bool) -> Ledger:
    """It has room for all that can be listed. Memory that is not written to costs nothing."""
    entries = is_wanted * receivers * min(len(parts.power), int(parts.power.shape[1] / _LISTED))
    return Ledger(
        sums=np.zeros(parts.power.shape, np.float32),
        counts=np.zeros(receivers, np.int32),
        filled=np.zeros(1, np.int64),
        part=np.empty(entries, np.int32),
        energy=np.empty((entries, parts.power.shape[1], COUNT), np.float32),
    )


@inner
def book_samples(samples: np.ndarray, stretches: np.ndarray, powers: Powers, parts: Parts, ledger: Ledger) -> None:
    """Add one receiver's samples to `sums`. A lane's direct sample is shared among the parts under its stretches."""
    for sample in samples:
        span, last = parts.first[sample.emitter], parts.first[sample.emitter + 1] - 1
        if span == last or sample.kind != DIRECT:
            while span < last and parts.ends[span] < sample.along:
                span += 1
            _book(sample, sample.spreading, powers, ledger.sums[parts.part[span]])
    for stretch in stretches:
        first, end = parts.first[stretch.emitter], parts.first[stretch.emitter + 1]
        before = 0.0
        for span in range(first, end if end > first + 1 else first):
            # 1 / r² summed up to the span's end, if the distance changes evenly along the stretch.
            along = min(max((parts.ends[span] - stretch.along0) / (stretch.along1 - stretch.along0 + 1e-12), 0.0), 1.0)
            share = along * stretch.distance1 / (stretch.distance0 + along * (stretch.distance1 - stretch.distance0))
            spreading = (share - before) * (stretch.spreading1 - stretch.spreading0) / 2
            before = share
            if spreading > 0:
                for number in end_samples(stretch):
                    _book(samples[number], spreading, powers, ledger.sums[parts.part[span]])


@inner
def _book(sample: Record, spreading: float, powers: Powers, sums: np.ndarray) -> None:
    for period in range(len(sums)):
        energy = long_term(sample.homogeneous, sample.favourable, powers.favourable[period]) * spreading
        store(sums[period], load(sums[period]) + energy * load(powers.bands[sample.emitter, period]))


@inner
def close_account(ledger: Ledger, receiver: int, tallies: np.ndarray) -> None:
    """List the parts that a receiver hears, and clear `sums` for the next."""
    filled = ledger.filled[0]
    for part in range(len(ledger.sums)):
        sums = ledger.sums[part]
        is_listed = False
        for period in range(len(sums)):
            is_listed |= total(load(sums[period])) > _LISTED * total(load(tallies[period].bands))
        is_listed &= filled < len(ledger.part)
        for period in range(len(sums)):
            if is_listed:
                store(ledger.energy[filled, period], load(sums[period]))
            store(sums[period], of(0.0))
        if is_listed:
            ledger.part[filled] = part
            filled += 1
    ledger.counts[receiver] = filled - ledger.filled[0]
    ledger.filled[0] = filled


class Transfers(NamedTuple):
    """Of some receivers, each with `counts` entries. Bands that carry nothing are left off the end."""

    power: np.ndarray  # the parts', when they were traced
    places: np.ndarray  # a row of numbers that tells each receiver from the others
    tallies: np.ndarray  # by receiver and period
    counts: np.ndarray
    part: np.ndarray  # by entry
    share: np.ndarray  # by entry, period and band


def transfers_of(ledger: Ledger, parts: Parts, places: np.ndarray, tallies: np.ndarray) -> Transfers:
    filled, bands = ledger.filled[0], 1 + np.flatnonzero(parts.power.any(axis=(0, 1))).max(initial=0)
    whole = np.repeat(np.maximum(tallies["bands"][..., :bands], _SILENT), ledger.counts, axis=0)
    share = (ledger.energy[:filled, :, :bands] / whole).astype(np.float16)
    return Transfers(parts.power, places, tallies, ledger.counts, ledger.part[:filled].copy(), share)


def joined(batches: list[Transfers]) -> Transfers:
    return Transfers(batches[0].power, *(np.concatenate(column) for column in list(zip(*batches, strict=True))[1:]))


def applied(kept: Transfers, parts: Parts) -> tuple[np.ndarray, np.ndarray]:
    """The tallies with the parts' present powers, and for each receiver whether it is still traced well enough."""
    bands = kept.share.shape[2]
    then, now = (np.maximum(power, _SILENT).astype(float) for power in (kept.power, parts.power))
    ratio = np.minimum(now / then, 1e6).astype(np.float32)
    energy = kept.tallies["bands"][..., :bands]
    heard = np.flatnonzero(kept.counts)

    def by_receiver(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        result = np.zeros((len(energy), *values.shape[1:]), values.dtype)
        result[heard] = operation.reduceat(values, (kept.counts.cumsum() - kept.counts)[heard]) if len(heard) else 0
        return result

    # The many parts that are too faint to list change as the typical part does.
    typical = np.median(ratio[..., :bands], axis=0)
    share = kept.share.astype(np.float32)
    gain = typical + by_receiver(np.add, share * (ratio[..., :bands] - typical)[kept.part])
    tallies = np.zeros(kept.tallies.shape, TALLY)
    tallies["bands"][..., :bands] = energy * np.maximum(gain, 0)
    tallies["nearness"] = kept.tallies["nearness"]
    whole = np.maximum(tallies["bands"].sum(axis=2), _SILENT)
    growth = whole / np.maximum(energy.sum(axis=2), _SILENT)
    tallies["off_table"] = kept.tallies["off_table"] * growth
    of_part = (share * ratio[kept.part, :, :bands] * np.repeat(energy, kept.counts, axis=0)).sum(axis=2)
    tallies["outside_range"] = by_receiver(np.add, of_part * parts.outside_range[kept.part, None])

    own_growth = now.sum(axis=2) / then.sum(axis=2)
    matters = of_part > _MATTERS * np.repeat(whole, kept.counts, axis=0)
    greatest = by_receiver(np.maximum, own_growth[kept.part] * matters)
    listed = by_receiver(np.add, share)
    rest = (np.maximum(1 - listed, _LISTED) * energy).sum(axis=2) / np.maximum(energy.sum(axis=2), _SILENT)
    rest = np.where(energy.any(axis=2), rest, 1)
    sounding = own_growth[now.sum(axis=(1, 2)) + then.sum(axis=(1, 2)) > 1]
    unsure = rest * np.abs(sounding - np.median(own_growth, axis=0)).max(axis=0, initial=0)
    serves = (greatest <= _MOST_GROWTH * growth) & (unsure <= _MOST_UNSURE * growth)
    has_new_bands = ratio[..., bands:].max(initial=1) > 1
    return tallies, serves.all(axis=1) & (not has_new_bands)
