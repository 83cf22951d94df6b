"""Noise barriers. Garden walls and fences are mostly low or open, and seldom have a height: they are not taken."""

import math

from gismap._import.osm.features import Feature, Row, Tags, Values, first_known, has

KEYS = ("barrier", "wall", "fence_type", "barrier:type", "wall:type", "noise_barrier")
_NAMES = {"noise_barrier", "sound_barrier", "noise_wall", "sound_wall", "noise_protection", "acoustic_barrier", "noise"}
_ABSORBING = {"absorbing", "absorptive", "absorbent"}
_ABSORPTION = 0.8  # ours, for a face that is only said to absorb


def is_wall(tags: Tags) -> bool:
    """On a road or a railway, the tag only says that a barrier stands somewhere beside it."""
    is_named = any(tags.get(key, "").replace(" ", "_") in _NAMES for key in KEYS) or has(tags, "noise_barrier")
    return (
        is_named and tags.get("barrier") != "no" and not any(key in tags for key in ("highway", "railway", "building"))
    )


def wall_row(wall: Feature, values: Values) -> Row:
    absorbs = any(wall.tags.get(key) in _ABSORBING for key in ("noise_barrier", "noise_barrier:type", "wall:type"))
    given, estimated = values.height(wall, "height"), values.height(wall, "est_height")
    is_estimated = math.isnan(given) and not math.isnan(estimated)
    return {
        "id": wall.id,
        "name": wall.tags.get("name", ""),
        "height": first_known(given, estimated),
        "absorption": _ABSORPTION if absorbs else math.nan,
        "assumed": [field for field, guessed in (("height", is_estimated), ("absorption", absorbs)) if guessed],
        "geometry": wall.shape,
    }
