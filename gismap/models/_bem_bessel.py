"""The Bessel functions J0, Y0, J1 and Y1 of many arguments at once, to about seven digits, for use inside kernels.

The Hankel function of the second kind is H = J - jY. Small arguments take the power series. Large ones take
H(x) = E(1 / x) exp(-jx) / sqrt(x), where the envelope E varies so slowly that a short polynomial follows it.
"""

import math

import numpy as np
from scipy import special

from gismap._jit import bare_kernel, inner

# Our choice. A test holds the result within 1e-7 of SciPy's.
_SERIES_BELOW = 3.0
_SERIES_TERMS = 12
_FIT_TERMS = 8  # of the envelopes, and of the sine and the cosine, which share their loop


def _envelope(order: int) -> np.ndarray:
    """H(x) sqrt(x) exp(jx) as a polynomial in 1/x, through Chebyshev points."""
    inverse = (1 + np.polynomial.chebyshev.chebpts1(_FIT_TERMS)) / (2 * _SERIES_BELOW)
    return np.linalg.solve(np.vander(inverse), special.hankel2e(order, 1 / inverse) / np.sqrt(inverse))


# Every polynomial has its highest power first, for Horner's rule.
_REAL_0, _IMAG_0 = _envelope(0).real.copy(), _envelope(0).imag.copy()
_REAL_1, _IMAG_1 = _envelope(1).real.copy(), _envelope(1).imag.copy()
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(_FIT_TERMS))])
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in reversed(range(_FIT_TERMS))])

_FACTORIALS = special.factorial(np.arange(_SERIES_TERMS + 1))
_HARMONIC = np.r_[0, np.cumsum(1 / np.arange(1, _SERIES_TERMS + 1))]  # 1 + 1/2 + ... + 1/n
_J0_SERIES = (1 / _FACTORIALS[:-1] ** 2)[::-1].copy()
_J1_SERIES = (1 / (_FACTORIALS[:-1] * _FACTORIALS[1:]))[::-1].copy()
_Y0_SERIES = _J0_SERIES * _HARMONIC[:-1][::-1]
_Y1_SERIES = _J1_SERIES * (_HARMONIC[:-1] + _HARMONIC[1:])[::-1]


@bare_kernel
def bessel(x: np.ndarray, count: int, j0: np.ndarray, y0: np.ndarray, j1: np.ndarray, y1: np.ndarray) -> None:
    """The four Bessel functions of x[:count]. The first loop has no branch and no call, so it runs on vectors."""
    for i in range(count):
        inverse = 1 / max(x[i], _SERIES_BELOW)
        # Half of x, less whole half turns: within a quarter turn of 0, where the series of sine and cosine are short.
        half = 0.5 * x[i] - np.pi * np.floor(x[i] / (2 * np.pi) + 0.5)
        sine = cosine = real0 = imag0 = real1 = imag1 = 0.0
        for n in range(_FIT_TERMS):
            sine = sine * half * half + _SINE[n]
            cosine = cosine * half * half + _COSINE[n]
            real0, imag0 = real0 * inverse + _REAL_0[n], imag0 * inverse + _IMAG_0[n]
            real1, imag1 = real1 * inverse + _REAL_1[n], imag1 * inverse + _IMAG_1[n]
        # By the double-angle formulas, these become sin(x) / sqrt(x) and cos(x) / sqrt(x).
        scale = math.sqrt(inverse)
        sine, cosine = 2 * half * sine * cosine * scale, (2 * cosine * cosine - 1) * scale
        j0[i], y0[i] = real0 * cosine + imag0 * sine, real0 * sine - imag0 * cosine
        j1[i], y1[i] = real1 * cosine + imag1 * sine, real1 * sine - imag1 * cosine
    for i in range(count):
        if x[i] < _SERIES_BELOW:
            j0[i], y0[i], j1[i], y1[i] = _power_series(x[i])


@inner
def _power_series(x: float) -> tuple[float, float, float, float]:
    """J0, Y0, J1 and Y1 by their series in -x² / 4. Each Y is its J times a logarithm, less a series of its own."""
    step = -0.25 * x * x
    j0 = rest0 = j1 = rest1 = 0.0
    for n in range(_SERIES_TERMS):
        j0, rest0 = j0 * step + _J0_SERIES[n], rest0 * step + _Y0_SERIES[n]
        j1, rest1 = j1 * step + _J1_SERIES[n], rest1 * step + _Y1_SERIES[n]
    logarithm = math.log(0.5 * x) + np.euler_gamma
    j1 *= 0.5 * x
    y0 = 2 / np.pi * (logarithm * j0 - rest0)
    y1 = 2 / np.pi * (logarithm * j1 - 1 / x - 0.25 * x * rest1)
    return j0, y0, j1, y1
