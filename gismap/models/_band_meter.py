"""A meter in software: the third-octave levels of a record of acceleration."""

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models.weighting import BAND_CENTRES

_REFERENCE_ACCELERATION = 1e-5  # m/s2
_SLOW = 1.0  # s: the time constant of a meter set to Slow
_LOWEST_RATE = 250.0  # Hz: the 100 Hz band reaches 112 Hz
_RING_OUT = 10.0  # s: the 1 Hz band peaks some 5 s after a knock
_RATE_ROUNDING = 1e-6  # a rate that is worked out from a column of times may fall just short
_BAND_EDGES = 10 ** np.array([-0.05, 0.05])  # of a third octave, over its centre


def peak_band_levels(acceleration: ArrayLike, sample_rate: float) -> np.ndarray:
    """The Slow-weighted peak level in each band, from a record of the deck's acceleration.

        VAL = 10 lg(greatest running mean of a² / (1e-5 m/s²)²)

    a is the record after a six-pole Butterworth band-pass, and the mean is exponential, with a time constant of 1 s.
    The record's own mean (gravity, or an offset) is removed, and the deck is taken to be at rest before and after it.

    Parameters
    ----------
    acceleration : array_like
        One evenly sampled series without gaps, m/s².
    sample_rate : float
        Samples a second.

    Returns
    -------
    numpy.ndarray
        VAL in the 21 bands, dB re 1e-5 m/s².

    Notes
    -----
    Valid range: 250 samples a second or more. The filters are our choice, and are claimed to meet no standard's class.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Its eq. 10 takes
       these levels.
    .. [2] IEC 61672-1:2013. Electroacoustics - Sound level meters - Part 1: Specifications. For the time weighting.
       Known second-hand.

    Examples
    --------
    A steady tone of 0.1 m/s² rms at 10 Hz has 20 lg(0.1 / 1e-5):

    >>> import numpy as np
    >>> from gismap.models import bridge
    >>> time = np.arange(10_000) / 500
    >>> tone = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 10 * time)
    >>> print(f"{bridge.peak_band_levels(tone, 500)[10]:.0f}")
    80
    """
    from scipy import signal  # slow to import, and few studies have records

    record = np.asarray(acceleration, float)
    if record.ndim != 1 or len(record) < 2 or not np.isfinite(record).all():
        raise InputError(Message("arguments.record_malformed"))
    if np.ptp(record) == 0:
        raise InputError(Message("arguments.record_constant"))
    if not sample_rate >= _LOWEST_RATE * (1 - _RATE_ROUNDING):
        raise InputError(Message("arguments.sample_rate_too_low", rate=sample_rate, least=_LOWEST_RATE))
    record = np.concatenate([record - record.mean(), np.zeros(round(_RING_OUT * sample_rate))])
    memory = np.exp(-1 / (_SLOW * sample_rate))  # the share of the meter's reading that outlasts one sample
    peaks = []
    for centre in BAND_CENTRES:
        band_pass = signal.butter(3, centre * _BAND_EDGES, "bandpass", fs=sample_rate, output="sos")
        squared = signal.sosfilt(band_pass, record) ** 2
        reading = signal.lfilter([1 - memory], [1, -memory], squared)
        peaks.append(reading.max())
    return 10 * np.log10(np.array(peaks) / _REFERENCE_ACCELERATION**2)
