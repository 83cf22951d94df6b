"""What a building's own fields tell of whether it is open beneath. The scene decides, since it knows the ground."""

import numpy as np
import pandas as pd

from gismap._read.cells.names import normal
from gismap._read.schema import layer_specs

# m, and our own choice.
PLINTH = 1.0  # a `min_height` up to this leaves no opening that matters
LOWEST_OPENING = 2.0  # under a solid: less may be the error of the terrain, and nobody walks there
THICKEST_CANOPY = 3.0  # a thicker slab holds a storey
_OTHER_FACES = ("wall", "ground", "floor")
_OF_FACES = 0.2  # of the features


def names_faces(kinds: np.ndarray) -> bool:
    """A city model may have a feature for each face. Its "roof" is then no canopy."""
    others = [kind for kind in set(kinds) if normal(kind) in _OTHER_FACES]
    return bool(pd.Series(kinds).isin(others).mean() > _OF_FACES)


def is_named_canopy(*columns: np.ndarray | pd.Series) -> np.ndarray:
    """Whether one of these columns of text calls it a roof without walls."""
    words = set(map(normal, layer_specs()["buildings"].constants["canopies"]))
    named = [pd.Series(texts).isin([text for text in set(texts) if normal(text) in words]) for texts in columns]
    return np.any(named, axis=0)


def is_block(thickness: np.ndarray, opening: np.ndarray) -> np.ndarray:
    """Whether it is more of a screen than of an opening."""
    return thickness > np.maximum(opening, THICKEST_CANOPY)


def seems_open(buildings: pd.DataFrame, top: np.ndarray) -> np.ndarray:
    """As far as can be told without the ground. `top` is the highest Z."""
    opening = buildings["min_height"].to_numpy()
    thickness = buildings["height"].to_numpy() - opening
    by_field = (opening > PLINTH) & ~(thickness <= 0) & ~is_block(thickness, opening)
    is_slab = top - buildings["_underside"].to_numpy() <= LOWEST_OPENING
    return by_field | is_slab | is_named_canopy(buildings["kind"], buildings["use"])
