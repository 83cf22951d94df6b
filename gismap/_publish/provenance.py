"""What must stay with a map wherever it goes: whether it is only a screening, and whom its data is from."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gismap._assess.findings import GuessedTraffic
from gismap._catalogue import english
from gismap._message import Message
from gismap._publish.geopackage import storable
from gismap._read.inputs import InputFile

_BETWEEN = "; "


class Provenance(NamedTuple):
    screening: bool = False
    credit: str = ""

    def tags(self) -> dict[str, str]:
        """For a GeoTIFF."""
        screening = english(Message("assumed.screening")) if self.screening else ""
        return {name: text for name, text in {"screening": screening, "credit": self.credit}.items() if text}


def provenance_of(files: Mapping[str, InputFile], guessed: GuessedTraffic | None) -> Provenance:
    return Provenance(guessed is not None and guessed.screening, credit_of(files))


def credit_of(files: Mapping[str, InputFile], layer: str | None = None) -> str:
    """Of all layers, or of one: with what scenarios added to it, and for the roads with their traffic."""
    wanted = (layer, "traffic") if layer == "roads" else (layer,)
    return joined(file.credit for key, file in files.items() if layer is None or key.rstrip("+") in wanted)


def joined(credits: Iterable[str | None]) -> str:
    """On one line, without those that are a part of another."""
    texts = list(dict.fromkeys(" ".join(storable(credit).replace("\0", " ").split()) for credit in credits if credit))
    own = [text for text in texts if not any(_is_part(text, other) for other in texts)]
    return _BETWEEN.join(filter(None, own))


def _is_part(text: str, whole: str) -> bool:
    return text != whole and f"{_BETWEEN}{text}{_BETWEEN}" in f"{_BETWEEN}{whole}{_BETWEEN}"
