"""Roads that only their `layer` marks as being above the valley that they cross."""

from dataclasses import replace

import numpy as np

from gismap._scene.dimensions import LOWEST_PASSAGE
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of
from gismap._scene.network.roads import Roads
from gismap._scene.terrain_surface import Terrain

_STATION = 2.5  # m, ours


def over_valleys(roads: Roads, ground: Terrain, log: GuessLog) -> Roads:
    """They become viaducts, where the ground between their ends dips deeply enough to pass beneath."""
    pieces = roads.pieces.copy()
    stated = roads.table["_structure_given"].to_numpy()[pieces["row"]]
    by_layer = (pieces["layer"] > 0) & (pieces["structure"] == "ground") & ~stated & ~pieces["has_z"]
    deepest, depths = [], []
    for run in runs_of(by_layer.to_numpy(), pieces["route"].to_numpy()):
        start, end = pieces["start"][run.start], pieces["end"][run.stop - 1]
        along = np.linspace(start, end, int((end - start) / _STATION) + 2)
        level = ground.elevation_at(*roads.routes.xy(along).T)
        dip = np.interp(along, [start, end], level[[0, -1]]) - level
        if dip.max() > LOWEST_PASSAGE:
            pieces.loc[pieces.index[run], "structure"] = "viaduct"
            deepest.append(along[dip.round(2).argmax()])
            depths.append(dip.max())
    log.doubt("scene.layer_over_valley", at=roads.places(np.array(deepest)), depth=np.array(depths))
    return replace(roads, pieces=pieces)
