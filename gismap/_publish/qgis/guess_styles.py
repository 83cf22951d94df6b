"""Styles that set guesses apart. They read `assumed` as QGIS draws, so a name that the user deletes shows at once."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from gismap._message import Message
from gismap._publish.input_looks import LOOKS, Look
from gismap._publish.qgis.input_styles import Rule, by_rules, symbol_of
from gismap._read.assumed import FIELD, FLOWS

GUESSES = {"roads": FLOWS, "walls": ("height",), "buildings": ("height",)}  # by layer: the fields that are shown
# As the scene marks what it assumed. No noise class has a colour like these.
_CYAN, _DARK_CYAN, _PALE_CYAN = "#00c8e6", "#007c91", "#b5f1fa"


def guess_qml(layer: str) -> Element:
    """For a layer of `GUESSES`."""
    wholly = _names_one_of(GUESSES[layer], "([^a-z_]|$)")
    at_all = _names_one_of(GUESSES[layer], "")
    plain = LOOKS[layer]
    height_guessed, height_given = Message("assumed.height_guessed"), Message("assumed.height_given")
    if layer == "roads":
        looks = {
            wholly: Look(Message("assumed.traffic_guessed"), _CYAN, 0.45, dashed=True),
            f"{at_all} AND NOT {wholly}": Look(Message("assumed.traffic_partly_guessed"), _DARK_CYAN, 0.45),
            f"NOT {at_all}": plain._replace(title=Message("assumed.traffic_given")),
        }
    elif layer == "walls":
        guessed = plain._replace(title=height_guessed, colour="#7bdc3c", dashed=True)
        looks = {wholly: guessed, f"NOT {wholly}": plain._replace(title=height_given)}
    else:
        guessed = plain._replace(title=height_guessed, colour=_DARK_CYAN, fill=_PALE_CYAN)
        looks = {wholly: guessed, f"NOT {wholly}": plain._replace(title=height_given)}
    geometry = "Polygon" if plain.fill else "Line"
    return by_rules(Rule(look.title, condition, symbol_of(look, geometry)) for condition, look in looks.items())


def _names_one_of(fields: Iterable[str], ending: str) -> str:
    """A QGIS expression: a name in `assumed` begins with one of the fields, and goes on as the pattern `ending`."""
    pattern = f"(^|[^a-z_])({'|'.join(fields)}){ending}"
    return f"""(regexp_match(lower(coalesce("{FIELD}", '')), '{pattern}') > 0)"""
