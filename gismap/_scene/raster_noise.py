"""The random error of a terrain raster: measuring it, and taking it out without rounding banks off.

A bank is long, so within a window its spectrum lies along one line, and stands far above that of the error, which has
no direction. Overlapping windows keep only the waves that stand out. The rule and all its constants are ours.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

LEAST_ERROR = 0.02  # m: data with less is clean, and is left as it is
MOST_ERROR = 0.4  # m: rougher ground may well be real, so only `accuracy` can call it an error
PLATEAU = 1.3  # an error grows by less than this when the distance doubles; real relief by about 2 or more
_LONGEST_LAG = 12.0  # m: what is correlated over more is taken for relief
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # cells
_FEWEST_SAMPLES = 100  # leave an estimate uncertain by about 15 %
_MOST_SAMPLES = 250_000  # more add only time
_LOWER_HALF = 0.3247  # the mean of the smaller half of |x|, for a standard normal x

_WINDOW = 64  # cells: a longer one lifts a straight bank farther above the error, but follows a curved one less well
_STEP = 16  # cells between windows: the overlap averages their ripples away
_TREND = 33  # cells: the width of the box that, applied twice, weighs the local plane
_HOLE_BLUR = 2.0  # cells: carries a bank a little way into a hole
_STANDS_OUT = 9.0  # times the error's power: one of its waves in 8,000 reaches that
_DIRECTIONS = 120  # of banks: at the shortest wave, their lines lie less than one wave apart
_LINE_WIDTH = 2.0  # waves to each side: the taper spreads a line so far
_TELLING = range(4, 17)  # waves in a window that tell a bank: hills have fewer, and the error hides more
_BANK = 1.0  # times the error's power, along a line: from here it counts as a bank, and in full from twice that
_RIVAL = 0.8  # of the strongest line's power, from which another line counts too
_ROWS_SAMPLED = 12  # of windows, for the error's spectrum

_TAPER_1D = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW)
_TAPER = np.outer(_TAPER_1D, _TAPER_1D).astype(np.float32)
_TAPER_POWER = float((_TAPER**2).sum())
_RING = np.rint(_WINDOW * np.hypot(fft.fftfreq(_WINDOW)[:, None], fft.rfftfreq(_WINDOW))).astype(int)


def _lines_of_waves() -> np.ndarray:
    """(direction, wave): how far each wave belongs to a straight bank of each direction, from 0 to 1."""
    angle = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)[:, None, None]
    aside = _WINDOW * (fft.fftfreq(_WINDOW)[:, None] * np.cos(angle) + fft.rfftfreq(_WINDOW) * np.sin(angle))
    return np.clip(_LINE_WIDTH - np.abs(aside), 0, 1).reshape(_DIRECTIONS, -1).astype(np.float32)


_LINES = _lines_of_waves()
_TELLING_LINES = _LINES * np.isin(_RING, _TELLING).ravel()
_TELLING_LINES /= _TELLING_LINES.sum(axis=1, keepdims=True)


def raster_error(z: np.ndarray, cell: float) -> float:
    """The standard deviation of the cells' random error in m, or 0 if none shows.

    Roughness is measured between cells ever farther apart. That of an error levels off, and that of relief goes on.
    """
    error = 0.0
    for lag in _LAGS:
        if lag == 1 or lag * cell <= _LONGEST_LAG:
            near, far = _roughness(z, lag), _roughness(z, 2 * lag)
            if near <= MOST_ERROR and far < PLATEAU * near:
                error = max(error, near)
    return error


def _roughness(z: np.ndarray, lag: int) -> float:
    """From the second difference along both axes in turn, which no cubic surface excites. NaN with too few cells."""
    if min(z.shape) <= 2 * lag:
        return np.nan
    stride = int(np.ceil(np.sqrt(z.size / _MOST_SAMPLES)))
    for _ in range(2):
        z = (z[: -2 * lag : stride] - 2 * z[lag:-lag:stride] + z[2 * lag :: stride]).T
    sizes = np.sort(np.abs(z[np.isfinite(z)]))
    if len(sizes) < _FEWEST_SAMPLES:
        return np.nan
    return float(sizes[: len(sizes) // 2].mean() / _LOWER_HALF / 6)  # banks are in the other half; 6 is the gain


def smooth_raster(z: np.ndarray, error: float) -> np.ndarray:
    """Without a random error whose standard deviation is at most `error`. NaN stays."""
    known = np.isfinite(z)
    trend = _local_plane(z, known)
    detail = np.where(known, z - trend, 0).astype(np.float32)
    if not known.all():
        weight = ndimage.gaussian_filter(known.astype(np.float32), _HOLE_BLUR)
        detail = np.where(known, detail, ndimage.gaussian_filter(detail, _HOLE_BLUR) / (weight + 0.01))
    windows = _windows(detail)
    spectrum = _error_spectrum(windows, _windows(known), error)
    first = _filtered(windows, spectrum, error, None)[: z.shape[0], : z.shape[1]]
    second = _filtered(windows, spectrum, error, _windows(first))[: z.shape[0], : z.shape[1]]
    return np.where(known, trend + second, np.nan)


def _local_plane(z: np.ndarray, known: np.ndarray) -> np.ndarray:
    """At each cell, the plane through those around it. Unlike a mean, that is true on a slope beside a rim or hole."""

    def blurred(values: np.ndarray) -> np.ndarray:
        once = ndimage.uniform_filter(np.where(known, values, 0.0), _TREND, mode="constant")
        return ndimage.uniform_filter(once, _TREND, mode="constant")[known]

    row, column = np.arange(float(z.shape[0]))[:, None], np.arange(float(z.shape[1]))
    weight = blurred(np.ones(1))
    r, c, mean = (blurred(values) / weight for values in (row, column, z))
    rr = blurred(row * row) / weight - r * r + 1e-3  # cells in one line have no slope across it
    cc = blurred(column * column) / weight - c * c + 1e-3
    rc = blurred(row * column) / weight - r * c
    rz = blurred(row * z) / weight - r * mean
    cz = blurred(column * z) / weight - c * mean
    rows, columns = np.nonzero(known)
    plane = np.zeros(z.shape)
    plane[known] = mean + ((cc * rz - rc * cz) * (rows - r) + (rr * cz - rc * rz) * (columns - c)) / (rr * cc - rc * rc)
    return plane


def _windows(values: np.ndarray) -> np.ndarray:
    """(rows, columns, _WINDOW, _WINDOW): a view in which every cell lies in equally many windows."""
    margin = _WINDOW - _STEP
    padded = np.pad(values, [(margin, margin + -size % _STEP) for size in values.shape], "symmetric")
    return sliding_window_view(padded, (_WINDOW, _WINDOW))[::_STEP, ::_STEP]


def _power(waves: np.ndarray) -> np.ndarray:
    """Scaled so that its mean is the variance, in m²."""
    return (waves.real**2 + waves.imag**2) / _TAPER_POWER


def _error_spectrum(windows: np.ndarray, known: np.ndarray, error: float) -> np.ndarray:
    """The power of each wave: the median over places and directions, cut off so that it adds up to `error`² at most."""
    picked = tuple(slice(None, None, -(-size // _ROWS_SAMPLED)) for size in windows.shape[:2])
    filled = (known[picked] * _TAPER**2).sum(axis=(2, 3)) / _TAPER_POWER
    usable = filled >= filled.max() / 2
    power = _power(fft.rfft2(windows[picked][usable] * _TAPER)) / np.maximum(filled[usable], 1e-9)[:, None, None]
    medians = np.array([np.median(power[:, ring == _RING]) for ring in range(_RING.max() + 1)])
    spectrum = medians[_RING] / np.log(2)  # the power of a random wave is distributed exponentially
    # Hills have no direction either, but they are the strongest waves.
    ceilings = np.sort(spectrum, axis=None)
    variance = (np.cumsum(ceilings) + ceilings * np.arange(len(ceilings))[::-1]) / len(ceilings)
    return np.minimum(spectrum, np.interp(error**2, variance, ceilings)).astype(np.float32)


def _filtered(windows: np.ndarray, spectrum: np.ndarray, error: float, guides: np.ndarray | None) -> np.ndarray:
    """Keep the waves that stand out or, given `guides` to the true ground, weigh each as Wiener's filter does."""
    parts = _WINDOW // _STEP
    rows, columns = windows.shape[:2]
    total = np.zeros((rows + parts - 1, _STEP, columns + parts - 1, _STEP), np.float32)
    for row in range(rows):
        waves = fft.rfft2(windows[row] * _TAPER)
        power = _power(waves)
        # Some parts of a survey are rougher than most. The shortest waves tell which.
        local = np.minimum(np.median(power[:, _RING == _WINDOW // 2], axis=1) / np.log(2), error**2)
        noise = np.maximum(spectrum, local[:, None, None] + 1e-12)
        if guides is None:
            waves *= np.clip(2 * power / (_STANDS_OUT * noise) - 1, 0, 1)
        else:
            signal = _power(fft.rfft2(guides[row] * _TAPER))
            waves *= np.maximum(signal / (signal + noise), _along_banks(signal / noise))
        pieces = (fft.irfft2(waves) * _TAPER).reshape(columns, parts, _STEP, parts, _STEP)
        for part in range(parts):
            total[row : row + parts, :, part : part + columns] += pieces[:, :, :, part].transpose(1, 2, 0, 3)
    margin = _WINDOW - _STEP
    return total.reshape(total.shape[0] * _STEP, -1)[margin:, margin:] / (parts / 2) ** 2


def _along_banks(strength: np.ndarray) -> np.ndarray:
    """1 for every wave on the line of a window's bank: those that the error hides make its shoulders sharp."""
    lines = strength.reshape(len(strength), -1) @ _TELLING_LINES.T
    share = lines / np.maximum(lines.max(axis=1, keepdims=True), _BANK)
    weight = np.clip(lines / _BANK - 1, 0, 1) * np.clip((share - _RIVAL) / (1 - _RIVAL), 0, 1)
    return np.minimum(weight @ _LINES / np.maximum(weight.sum(axis=1, keepdims=True), 1), 1).reshape(strength.shape)
