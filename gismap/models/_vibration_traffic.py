"""L10 of road vibration by a Monte Carlo of single vehicles: section 2.2 of Katsuragi, Narita and Taniguchi.

Vehicles arrive at random. Each makes a pulse that rises and falls at a steady rate in dB, the pulses add by energy over
a background, and L10 is read from readings at even intervals. Levels are in dB re 1e-5 m/s2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._coefficients import Coefficients

INTERVAL = 5.0  # s between readings
SAMPLES = 20_000  # readings. Our choice: seeds then differ by less than 0.2 dB, as a standard deviation
SMALL_TRUCK_PCT = 30.0  # of the light vehicles; ours, fitted together with the pulse
_TAIL = 20.0  # dB under the background, where a pulse is cut off
_SLOWEST_FALL = 0.5  # dB/s. The work grows with a pulse's length
_HEAVY = 2  # the column of heavy vehicles in the flows, and their first in the peaks: after cars and small trucks
_WEIGHT_CLASSES = 10  # of heavy vehicles, in Table 1
_LN_ENERGY_PER_DB = np.log(10) / 10


@dataclass(frozen=True)
class Simulator:
    """The paper's Tables 1 and 2, our pulse, and the settings of the draw."""

    speeds: np.ndarray  # km/h: the rows of `peaks`
    peaks: np.ndarray  # dB at 3.4 m, by speed and class: car, small truck, then the weight classes of heavy vehicles
    lane_loss: np.ndarray  # dB less than the nearest lane, by lane
    slope: float  # dB/s: the rise and the fall of a pulse
    background: float  # dB
    heavy_shares: np.ndarray  # of the weight classes; their sum is 1
    seed: int
    samples: int  # the number of readings

    @classmethod
    def from_tables(
        cls, tables: Coefficients, seed: int, samples: int, heavy_shares: Sequence[float] | None = None
    ) -> "Simulator":
        peaks = tables["peaks"]
        pulse = tables["pulse"]
        shares = np.array(pulse["heavy_shares"] if heavy_shares is None else heavy_shares, float)
        if shares.shape != (_WEIGHT_CLASSES,) or not (shares >= 0).all() or not 0 < shares.sum() < np.inf:
            raise InputError(Message("arguments.heavy_shares_malformed"))
        if pulse["slope"] < _SLOWEST_FALL:
            raise InputError(Message("arguments.pulse_too_slow", least=_SLOWEST_FALL))
        return cls(
            speeds=np.array(peaks["speeds"], float),
            peaks=np.array(peaks["levels"], float),
            lane_loss=np.array(peaks["lane_loss"], float),
            slope=pulse["slope"],
            background=pulse["background"],
            heavy_shares=shares / shares.sum(),
            seed=seed,
            samples=samples,
        )

    def l10(self, flows: np.ndarray, speed: float, speed_heavy: float) -> float:
        """At 3.4 m. `flows` is (lanes, 3): cars, small trucks and heavy vehicles per hour, the nearest lane first.

        Each lane and class draws from its own stream, so the result depends on these arguments alone.
        """
        if not flows.any():
            return -np.inf
        light_peaks = self._peaks_at(speed)[:_HEAVY]
        heavy_peaks = self._peaks_at(speed_heavy)[_HEAVY:]
        energy = np.full(self.samples, 10 ** (self.background / 10))
        for (lane, kind), flow in np.ndenumerate(flows):
            if flow > 0:
                random = np.random.default_rng([self.seed, lane, kind])
                count = round(flow / 3600 * self.samples * INTERVAL)
                peak = self._mixed_peaks(heavy_peaks, count) if kind == _HEAVY else np.full(count, light_peaks[kind])
                loss = self.lane_loss[min(lane, len(self.lane_loss) - 1)]
                # Given their number, Poisson arrivals are uniform in time.
                energy += self._pulses(random.uniform(0, self.samples, count), peak - loss)
        return float(10 * np.log10(np.quantile(energy, 0.9)))

    def _peaks_at(self, speed: float) -> list[np.float64]:
        """Each class's peak level at a speed in km/h: linear between the rows of Table 1, and held beyond them."""
        return [np.interp(speed, self.speeds, column) for column in self.peaks.T]

    def _mixed_peaks(self, by_weight: list[np.float64], count: int) -> np.ndarray:
        """The weight classes in their exact shares. Arrival times are independent, so their order does not matter."""
        return np.take(by_weight, np.searchsorted(np.cumsum(self.heavy_shares), (np.arange(count) + 0.5) / count))

    def _pulses(self, arrival: np.ndarray, peak: np.ndarray) -> np.ndarray:
        """The sum of 10^((peak - slope |t - arrival|) / 10) over the vehicles, at the time t of each reading.

        Time counts readings and runs in a circle, so that it has no quiet ends. Each pulse is put on the two readings
        about its peak. From there all pulses fall alike, so their sums can be carried on together.
        """
        before = arrival.astype(np.intp) % self.samples  # the last reading before each peak
        late = arrival % 1
        fall = self.slope * INTERVAL  # dB from one reading to the next
        on_before = np.bincount(before, np.exp((peak - fall * late) * _LN_ENERGY_PER_DB), self.samples)
        on_after = np.bincount(before, np.exp((peak - fall * (1 - late)) * _LN_ENERGY_PER_DB), self.samples)
        energy = np.zeros(self.samples)
        for step in range(int((self.peaks.max() - self.background + _TAIL) / fall) + 1):
            energy += (np.roll(on_before, -step) + np.roll(on_after, step + 1)) * 10 ** (-fall * step / 10)
        return energy


def even_lanes(light: float, heavy: float, lanes: int, small_truck_pct: float) -> np.ndarray:
    """The `flows` of `Simulator.l10` for a road whose lanes share its hourly traffic evenly."""
    small = light * small_truck_pct / 100
    return np.tile(np.array([light - small, small, heavy]) / lanes, (lanes, 1))
