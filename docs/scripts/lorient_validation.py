"""Prints the Lorient tables of docs/methods/noise-validation.md.

Run from the checkout, with the folder of the reference data:

PYTHONPATH=. python docs/scripts/lorient_validation.py DATA [KEEP]

The oracle takes about 20 minutes of CPU. Its levels are kept in the folder KEEP, if one is given.
"""

import sys
import zlib
from itertools import product
from pathlib import Path

import numpy as np

import gismap
from benchmarks.lorient import lorient_study
from tests.noise import lorient
from tests.noise.helpers import at_cells

DATA, KEEP = Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None
EVERY = {0: 7, 1: 17}  # one in so many of the receivers, by order of reflection
METHODS = {"asj": "ASJ", "cnossos": "CNOSSOS-EU"}


def oracle(xy, method, reflections, fineness=lorient.FINENESS, terrain=True):
    path = KEEP and KEEP / f"{method}_{reflections}_{fineness}_{terrain}_{zlib.crc32(xy.tobytes())}.npy"
    if path and path.exists():
        return np.load(path)
    levels = lorient.by_oracle(DATA, xy, terrain, fineness, method=method, reflections=reflections)
    if path:
        np.save(path, levels)
    return levels


def row(*labels, ours, reference):
    count, bias, *errors = lorient.agreement(ours, reference)
    print(
        "|", " | ".join([*map(str, labels), str(count), f"{bias:+.2f}", *(f"{e:.2f}" for e in errors)]), "|", flush=True
    )


print("Sweep less oracle")
for reflections, method in product((1, 0), METHODS):
    xy = np.vstack([lorient.receivers(DATA)[:: EVERY[reflections]], lorient.awkward_receivers(DATA, 10)])
    ours = lorient.by_gismap(DATA, xy, True, method=method, reflections=reflections)
    row(METHODS[method], reflections, ours=ours, reference=oracle(xy, method, reflections))

print("The oracle less itself with pieces a quarter as long")
for reflections, every in ((0, 67), (1, 167)):
    xy = lorient.receivers(DATA)[::every]
    coarse, fine = (oracle(xy, "cnossos", reflections, lorient.FINENESS / finer) for finer in (1, 4))
    row(reflections, ours=coarse, reference=fine)

print("gismap less the peer, and the worst receivers: x, y, gismap, oracle, peer")
for case, (terrain, reflections) in lorient.PEER_CASES.items():
    xy, ours, peer = lorient.against_peer(DATA, case)
    row(case, ours=ours, reference=peer)
    worst = np.argsort(-np.abs(ours - peer))[:5]
    reference = oracle(xy[worst], "cnossos", reflections, lorient.FINENESS / 2, terrain)
    print(np.array2string(np.c_[xy[worst], ours[worst], reference, peer[worst]], precision=2, suppress_small=True))

print("The 5 m map less 3000 of its cells as receivers")
raster = gismap.run(lorient_study(DATA, True, None, {"cell_size": 5})).rasters["noise_laeq_day"]
xy, mapped = at_cells(raster)
chosen = np.random.default_rng(1).choice(len(xy), 3000, replace=False)
row(raster.array.shape, ours=mapped[chosen], reference=lorient.by_gismap(DATA, xy[chosen], True))
