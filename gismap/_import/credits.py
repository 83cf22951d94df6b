"""Whom the data must be credited to. The wording is the providers' own, or follows their terms."""

from collections.abc import Collection

from gismap._catalogue import words
from gismap._import.harvest import Origin
from gismap._message import Message

_CREDITS = {
    Origin.PLATEAU: Message("import.credit_plateau"),
    Origin.OSM: Message("import.credit_osm"),
    Origin.GSI: Message("import.credit_gsi"),
    Origin.A29: Message("import.credit_a29"),
    Origin.CENSUS: Message("import.credit_census"),
}


def credit_of(origins: Collection[str]) -> str:
    return "; ".join(words(credit) for origin, credit in _CREDITS.items() if origin in origins)
