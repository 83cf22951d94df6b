"""The paper's Monte Carlo of single vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gismap._errors import InputError
from gismap.models._coefficients import Coefficients

INTERVAL = 5.0  # s between readings
SAMPLES = 20_000
SMALL_TRUCK_PCT = 30.0  # of the light vehicles; ours, fitted together with the pulse
_TAIL = 20.0  # dB under the background, where a pulse is cut off


@dataclass(frozen=True)
class Simulator:
    speeds: np.ndarray
    peaks: np.ndarray  # (speeds, 12)
    lane_loss: np.ndarray
    slope: float
    background: float
    heavy_shares: np.ndarray
    seed: int
    samples: int

    @classmethod
    def from_tables(
        cls, tables: Coefficients, seed: int, samples: int, heavy_shares: Sequence[float] | None = None
    ) -> "Simulator":
        peaks, pulse = tables["peaks"], tables["pulse"]
        shares = np.array(pulse["heavy_shares"] if heavy_shares is None else heavy_shares, float)
        if shares.shape != (10,) or not (shares >= 0).all() or not 0 < shares.sum() < np.inf:
            raise InputError("vibration: heavy_shares takes ten numbers, none negative and not all 0")
        if pulse["slope"] < 0.5:
            raise InputError("coefficients.vibration.pulse.slope: give 0.5 dB/s or more")
        speeds, levels, lane_loss = (np.array(peaks[name], float) for name in ("speeds", "levels", "lane_loss"))
        return cls(speeds, levels, lane_loss, pulse["slope"], pulse["background"], shares / shares.sum(), seed, samples)

    def l10(self, flows: np.ndarray, speed: float, speed_heavy: float) -> float:
        """At 3.4 m. `flows` is (lanes, 3): cars, small trucks and heavy vehicles per hour, the nearest lane first.

        Each lane and class draws from its own stream, so the result depends on these arguments alone.
        """
        if not flows.any():
            return -np.inf
        light, heavy = ([np.interp(v, self.speeds, column) for column in self.peaks.T] for v in (speed, speed_heavy))
        energy = np.full(self.samples, 10 ** (self.background / 10))
        for (lane, kind), flow in np.ndenumerate(flows):
            if flow > 0:
                random = np.random.default_rng([self.seed, lane, kind])
                count = round(flow / 3600 * self.samples * INTERVAL)
                peak = np.full(count, light[kind]) if kind < 2 else self._heavy_peaks(heavy[2:], count)
                loss = self.lane_loss[min(lane, len(self.lane_loss) - 1)]
                # Given their number, Poisson arrivals are uniform in time.
                energy += self._pulses(random.uniform(0, self.samples, count), peak - loss)
        return float(10 * np.log10(np.quantile(energy, 0.9)))

    def _heavy_peaks(self, by_weight: list[np.float64], count: int) -> np.ndarray:
        """The weight classes in their exact shares. Arrival times are independent, so their order does not matter."""
        return np.take(by_weight, np.searchsorted(np.cumsum(self.heavy_shares), (np.arange(count) + 0.5) / count))

    def _pulses(self, arrival: np.ndarray, peak: np.ndarray) -> np.ndarray:
        """Energy at each reading. Time counts readings and runs in a circle, so that it has no quiet ends."""
        before = arrival.astype(np.intp) % self.samples
        late = arrival % 1
        fall = self.slope * INTERVAL
        on_before = np.bincount(before, np.exp((peak - fall * late) * (np.log(10) / 10)), self.samples)
        on_after = np.bincount(before, np.exp((peak - fall * (1 - late)) * (np.log(10) / 10)), self.samples)
        energy = np.zeros(self.samples)
        for step in range(int((self.peaks.max() - self.background + _TAIL) / fall) + 1):
            energy += (np.roll(on_before, -step) + np.roll(on_after, step + 1)) * 10 ** (-fall * step / 10)
        return energy


def even_lanes(light: float, heavy: float, lanes: int, small_truck_pct: float) -> np.ndarray:
    small = light * small_truck_pct / 100
    return np.tile(np.array([light - small, small, heavy]) / lanes, (lanes, 1))
