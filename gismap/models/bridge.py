"""Low-frequency sound from a bridge deck as one heavy vehicle passes, after Goromaru, Shiraishi, Hara and Komori,
"Estimate of sound pressure level and spectra of low frequency sound radiated from short and mid-span highway bridges".

Levels are Slow-weighted peaks, unweighted in frequency, in dB; lengths are in metres. A spectrum has the 21 bands of
`gismap.models.weighting` along its last axis. Measured: spans of 25.7 to 98.5 m, widths of 6.3 to 14 m, out to 40 m
from the deck's edge. `coefficients`, where a function takes it, replaces the tables of `data/bridge.toml`.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_CENTRES, _spectrum

__all__ = [
    "EfficiencyFit",
    "assumed_edge_level",
    "edge_distance",
    "fit_radiation_efficiency",
    "joint_decay",
    "level_at_distance",
    "measured_radiation_efficiency",
    "peak_band_levels",
    "radiated_spectrum",
    "radiation_efficiency",
    "span_decay",
]

_REFERENCE_ACCELERATION = 1e-5  # m/s2
_SLOW = 1.0  # s
_LOWEST_RATE = 250.0  # Hz: the 100 Hz band reaches 112 Hz
_RING_OUT = 10.0  # s: the 1 Hz band peaks some 5 s after a knock


class EfficiencyFit(NamedTuple):
    """10 lg sigma = a lg f + b, and the standard deviation of the measurements about that line, dB."""

    a: float
    b: float
    scatter: float

    def spectrum(self) -> np.ndarray:
        """10 lg sigma in the 21 bands."""
        return self.a * np.log10(BAND_CENTRES) + self.b


def radiation_efficiency(
    bridge_type: str, position: Literal["joint", "span"], *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """10 lg sigma in the 21 bands (Table 4), for the types SC, SP, ST and PC."""
    table = (coefficients or Coefficients("bridge"))["radiation_efficiency"]
    if bridge_type not in table:
        raise InputError(f"bridge_type: {bridge_type!r} has no radiation efficiency. Use one of {', '.join(table)}")
    if position not in table[bridge_type]:
        raise InputError(f"position: {position!r} is unknown. Use 'joint' or 'span'")
    a, b = table[bridge_type][position]
    return EfficiencyFit(a, b, np.nan).spectrum()


def radiated_spectrum(
    acceleration: ArrayLike, efficiency: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """Band levels 1 m under the slab (eq. 10). Their `weighting.energy_sum` is the overall level (eq. 11).

    `acceleration` is the deck's band levels re 1e-5 m/s2, `efficiency` 10 lg sigma, `area_term` 10 lg(S / S0).
    """
    constant = (coefficients or Coefficients("bridge"))["radiation"]["constant"]
    velocity = _spectrum(acceleration, "acceleration") - 20 * np.log10(BAND_CENTRES)
    return np.asarray(efficiency, float) + velocity + area_term + constant


def measured_radiation_efficiency(
    acceleration: ArrayLike, sound: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """10 lg sigma (eq. 9) from the deck's band levels and those measured with them 1 m under the slab."""
    return _spectrum(sound, "sound") - radiated_spectrum(acceleration, 0.0, area_term, coefficients=coefficients)


def fit_radiation_efficiency(
    acceleration: ArrayLike, sound: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> EfficiencyFit:
    """The least-squares line through eq. 9, as in Fig. 5, from one pair of spectra or from (passes, 21) of each."""
    measured = measured_radiation_efficiency(acceleration, sound, area_term, coefficients=coefficients)
    lg_f = np.broadcast_to(np.log10(BAND_CENTRES), measured.shape).ravel()
    a, b = np.polyfit(lg_f, measured.ravel(), 1)
    return EfficiencyFit(float(a), float(b), float(np.std(measured.ravel() - a * lg_f - b, ddof=2)))


def span_decay(joint_distance: ArrayLike, width: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """Span sound's change per doubling of distance (eq. 12). `joint_distance` is from the joint to the span point."""
    a, b = (coefficients or Coefficients("bridge"))["decay"]["span"]
    return a * np.log10(_positive(joint_distance, "joint_distance") / _positive(width, "width")) + b


def joint_decay(span: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """Joint sound's change per doubling of distance (eq. 16). `clearance` is from the ground to the slab."""
    a, b = (coefficients or Coefficients("bridge"))["decay"]["joint"]
    return a * _positive(span, "span") / _positive(clearance, "clearance") + b


def edge_distance(width: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """From the centre of the slab's underside to point S2, 1.2 m above the ground below the deck's edge."""
    microphone = (coefficients or Coefficients("bridge"))["measured"]["microphone_height"]
    return np.hypot(_positive(width, "width") / 2, _positive(clearance, "clearance") - microphone)


def assumed_edge_level(
    under_slab: ArrayLike, width: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The level at S2 if the underside's power spreads over a half cylinder. gismap's assumption, not the paper's."""
    angle = np.radians((coefficients or Coefficients("bridge"))["edge_level"]["angle"])
    arc = angle * edge_distance(width, clearance, coefficients=coefficients)
    return np.asarray(under_slab, float) + np.minimum(0.0, 10 * np.log10(np.asarray(width, float) / arc))


def level_at_distance(distance: ArrayLike, edge_level: ArrayLike, edge: ArrayLike, decay: ArrayLike) -> np.ndarray:
    """Eq. 23 with the appendix's A and B. `distance`, held at 1 m or more, is from the centre of the slab's underside;
    `edge` is the `edge_distance`, and `decay` the change per doubling."""
    doublings = np.log2(np.maximum(np.asarray(distance, float), 1.0) / _positive(edge, "edge"))
    return np.asarray(edge_level, float) + np.asarray(decay, float) * doublings


def peak_band_levels(acceleration: ArrayLike, sample_rate: float) -> np.ndarray:
    """The Slow-weighted peak level in each band, dB re 1e-5 m/s2, of an evenly sampled record in m/s2.

    The filters are six-pole Butterworth band-passes. The mean (gravity, or an offset) is removed, and the deck is taken
    to be at rest before and after the record. Needs 250 samples a second or more.
    """
    from scipy import signal  # slow to import, and few studies have records

    record = np.asarray(acceleration, float)
    if record.ndim != 1 or len(record) < 2 or not np.isfinite(record).all():
        raise InputError("acceleration: give one series of numbers, without gaps")
    if np.ptp(record) == 0:
        raise InputError("acceleration: every value is the same, so there is no vibration to analyse")
    if not sample_rate >= _LOWEST_RATE * (1 - 1e-6):
        raise InputError(
            f"{sample_rate:.4g} samples a second are too few for the 100 Hz band. Record {_LOWEST_RATE:g} or more"
        )
    record = np.concatenate([record - record.mean(), np.zeros(round(_RING_OUT * sample_rate))])
    memory = np.exp(-1 / (_SLOW * sample_rate))
    peaks = []
    for centre in BAND_CENTRES:
        band = signal.butter(3, centre * 10 ** np.array([-0.05, 0.05]), "bandpass", fs=sample_rate, output="sos")
        peaks.append(signal.lfilter([1 - memory], [1, -memory], signal.sosfilt(band, record) ** 2).max())
    return 10 * np.log10(np.array(peaks) / _REFERENCE_ACCELERATION**2)


def _positive(length: ArrayLike, name: str) -> np.ndarray:
    length = np.asarray(length, float)
    if not np.all(length > 0):
        raise InputError(f"{name}: give a length above 0 m")
    return length
