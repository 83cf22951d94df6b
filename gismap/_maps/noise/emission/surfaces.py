"""From what the user wrote as `surface` to the method's own code."""

import difflib
import unicodedata

import numpy as np

from gismap._maps.noise.emission.traffic import RoadTraffic
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap.models import _asj_emission, _cnossos_emission

# The first of each method is its reference surface.
_OWN_SURFACES = {"asj": _asj_emission.SURFACES, "cnossos": _cnossos_emission.SURFACES}
# Our choice of the nearest to a surface that the method lacks. Whatever is not listed takes the reference surface.
_NEAREST_SURFACE = {
    "asj": {"NL01": "porous", "NL02": "porous", "NL03": "porous"},
    "cnossos": {"porous": "NL01", "concrete": "NL06"},
}
_SURFACES = (*_OWN_SURFACES["asj"], "concrete", *_OWN_SURFACES["cnossos"])
_SPELLINGS = {code.lower(): code for code in _SURFACES} | {
    "asphalt": "dense",
    "密粒": "dense",
    "密粒舗装": "dense",
    "排水性": "porous",
    "排水性舗装": "porous",
    "高機能舗装ii型": "type2",
    "コンクリート": "concrete",
}


def roads_by_surface(traffic: RoadTraffic, method: str, notes: LayerNotes) -> dict[str, np.ndarray]:
    """A mask of the roads for each of the method's surface codes that is in use."""
    own = _OWN_SURFACES[method]
    masks: dict[str, np.ndarray] = {}
    for text, roads in traffic.groups("surface"):
        spelling = unicodedata.normalize("NFKC", text).strip().lower()
        given = _SPELLINGS.get(spelling, "")
        taken = given if given in own else _NEAREST_SURFACE[method].get(given, own[0])
        if not spelling:
            notes.default("emission.no_surface", roads, taken=taken)
        elif not given:
            notes.problem("emission.unknown_surface", roads, given=text, hint=_suggestion(spelling), choices=own)
        elif taken != given:
            notes.repair("emission.surface_replaced", roads, method=method, given=text, taken=taken, choices=own)
        masks[taken] = masks.get(taken, False) | roads
    return masks


def _suggestion(spelling: str) -> Message | None:
    nearest = difflib.get_close_matches(spelling, _SPELLINGS, n=1)
    return Message("emission.did_you_mean", surface=_SPELLINGS[nearest[0]]) if nearest else None
