"""A model with a closed form, to test all that lies round the models: point sources over a hard plane.

`python -m tests.pipeline.analytic ...` is the gismap command with this model in place of the real ones.
"""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gismap._maps.model import Explanation, Flag, Levels, MapSpec, Share

BANDS = {"low": -3.0, "high": -7.0}


def exact(x, y, sources, reach):
    """`sources` are rows of x, y and power. The level is held at its value at 1 m."""
    energy = np.zeros(np.broadcast(x, y).shape)
    for source_x, source_y, power in sources:
        distance = np.hypot(x - source_x, y - source_y)
        energy += np.where(distance <= reach, 10 ** ((power - 8) / 10) / np.maximum(distance, 1) ** 2, 0)
    return 10 * np.log10(np.where(energy > 0, energy, np.nan))


@dataclass(frozen=True)
class Job:
    sources: np.ndarray
    reach: float

    def compute(self, points):
        _wait_at_gate()
        level = exact(points.x, points.y, self.sources, self.reach)
        values = {"tone": level, "tone_bands": level[:, None] + list(BANDS.values())}
        return Levels(values, np.where(np.isnan(level), Flag.NO_SOURCE_IN_RANGE, 0).astype(np.uint8))


class Model:
    name = "tones"
    empty_in_buildings = True
    maps = (
        MapSpec("tone", "A tone", "dB", "closed form", "noise"),
        MapSpec("tone_bands", "A tone by band", "dB", "closed form", "lowfreq", tuple(BANDS)),
    )

    def __init__(self, layer, reach):
        self.labels, self.reach = list(layer["feature"]), reach
        self.sources = np.column_stack([layer.geometry.x, layer.geometry.y, layer["lwa_day"]])
        self.bounds = tuple(layer.total_bounds + np.array([-1, -1, 1, 1]) * reach)

    def job(self, bounds):
        xy = self.sources[:, :2]
        return Job(self.sources[np.hypot(*(xy - np.clip(xy, bounds[:2], bounds[2:])).T) <= self.reach], self.reach)

    def receiver_columns(self, points, levels, receivers, notes):
        return {"tone_margin": 60 - levels.values["tone"]}

    def explain(self, point):
        levels = [exact(point.x, point.y, [source], self.reach)[0] for source in self.sources]
        parts = zip(self.labels, levels, self.sources[:, 2], strict=True)
        return Explanation(
            [Share("noise_sources", name, {"tone": level}, {"power (dB)": power}) for name, level, power in parts]
        )


def build(site, notes):
    layer = site.inputs.layers.get("noise_sources")
    return None if layer is None else Model(layer, site.study.noise._near_reach)


def _wait_at_gate():
    """Lets a test catch a process in mid-run: after four tiles, it leaves its id and waits for the gate to open."""
    if folder := os.environ.get("GISMAP_TEST_GATE"):
        time.sleep(0.02)
        gate = Path(folder)
        (gate / f"tile-{os.getpid()}-{time.monotonic_ns()}").touch()
        if len(list(gate.glob("tile-*"))) > 4:
            (gate / f"waiting-{os.getpid()}").touch()
            deadline = time.monotonic() + 120
            while not (gate / "open").exists() and time.monotonic() < deadline:
                time.sleep(0.02)


def install(replace=setattr):
    """The report is left out for its time, and the code's stamp is fixed in case the checkout is being edited."""
    from gismap._maps import plan
    from gismap._maps.tiling import cache
    from gismap._publish import present

    replace(plan, "MODELS", ("tests.pipeline.analytic",))
    replace(cache, "code_stamp", lambda: "analytic")
    replace(present, "present_run", lambda *_: None)


if __name__ == "__main__":
    from gismap._cli import main

    install()
    main()
