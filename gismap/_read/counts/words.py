"""What a table's labels and column names say: a total, a direction, a flow."""

import re

from gismap._read.cells.names import LONGEST_NAME
from gismap._read.cells.numbers import tidy
from gismap._read.schema import VEHICLES

COUNTED = (*VEHICLES, "total")  # the fields that are counted in a row's time

_SUM = r"(?:grand |sub-? ?)?totals?|totale|totaal|sum|summe|somme|gesamt|zwischensumme|σ"
_NO_SUM = r"mean|average|avg|mittel(?:wert)?|moyenne|peak|max(?:imum)?|min(?:imum)?|aadt|adt|dtv"
_JAPANESE_NO_SUM = r"平均|ピーク|最大|最小|率|構成比"
_SUMMARY = re.compile(rf"{_SUM}|{_NO_SUM}|[合小総]?計|平均値?")
_WITH_SUMMARY = re.compile(rf"\b(?:{_SUM}|{_NO_SUM})\b|計|{_JAPANESE_NO_SUM}")
_WITHOUT_SUM = re.compile(rf"\b(?:{_NO_SUM})\b|%|{_JAPANESE_NO_SUM}")
_MANY_HOURS = re.compile(r"(?:昼間?|昼夜)?(?:12|16|18|24) ?-?(?:h|hrs?|hours?|std|時間).*|daily|all(?: day)?|[全終1]日")
_PART_OF_DAY = re.compile(
    r"\b(?:day(?:time)?|night(?:time)?|evening|am|pm|sub\w*)\b|^[昼夜夕朝午小]|\b1[268]|[0-9]-[0-9]"
)
_BOTH = re.compile(
    r"(?:both|all|(?:two|2)(?=.))(?:[ -]?(?:ways?|directions?|dirs?|lanes))?|combined|bi-?directional|beide|querschnitt"
    r"|(?:上下線?|断面|両方向|双方向|往復|全方向|全車線|両側)(?:合?計|交通量)?|上り[・/]?下り|[nsew]b/[nsew]b"
)
_COMPASS = {
    (0.0, 1.0): r"n|nb|n/b|north(?: ?bound)?|北(?:行き?|向き?|進)",
    (0.0, -1.0): r"s|sb|s/b|south(?: ?bound)?|南(?:行き?|向き?|進)",
    (1.0, 0.0): r"e|eb|e/b|east(?: ?bound)?|東(?:行き?|向き?|進)",
    (-1.0, 0.0): r"w|wb|w/b|west(?: ?bound)?|西(?:行き?|向き?|進)",
}
_OTHER_WAYS = r"[上下]り(?:線|方向)?|[内外]回り|up|down|(?:in|out)bound|(?:dir|direction|richtung|sens|方向) ?[12ab]"
_ONE_WAY = re.compile("|".join((*_COMPASS.values(), _OTHER_WAYS)))


def plain(label: str) -> str:
    """Without regard to case, width, or the spaces that spread Japanese over a cell."""
    text = re.sub(r"[\s_]+", " ", tidy(label[:LONGEST_NAME]).casefold()).strip(" :.")
    return re.sub(r"(?<=[^ -~]) (?=[^ -~])", "", text)


def is_counted(key: str) -> bool:
    """Whether a key such as "heavy" or "heavy_night" holds counts."""
    return key.partition("_")[0] in COUNTED and not key.startswith("heavy_pct")


def is_summary(label: str) -> bool:
    """The word alone, since a road may be called "Peak Road"."""
    return bool(_SUMMARY.fullmatch(plain(label)))


def mentions_summary(label: str) -> bool:
    return bool(_WITH_SUMMARY.search(plain(label)))


def without_summary(label: str) -> str:
    """The "a" of "A total"."""
    return re.sub(rf"\b(?:{_SUM}|{_NO_SUM})\b|[合小総]?計$|平均$", "", plain(label)).strip(" :()-")


def is_many_hours(label: str) -> bool:
    return bool(_MANY_HOURS.fullmatch(plain(label)))


def is_no_sum(label: str) -> bool:
    """A mean, a peak or a share."""
    return bool(_WITHOUT_SUM.search(plain(label)))


def is_part_of_day(label: str) -> bool:
    return bool(_PART_OF_DAY.search(plain(label)))


def is_both(label: str) -> bool:
    """All directions or lanes together."""
    text = plain(label)
    parts = re.split(" ?[+&] ?", text)
    is_sum = len(parts) > 1 and all(is_one_way(part) or part.isdigit() for part in parts)  # "NB+SB"
    return is_sum or bool(_BOTH.fullmatch(text)) or is_summary(text) or text.endswith((" total", "合計"))


def is_one_way(label: str) -> bool:
    return bool(_ONE_WAY.fullmatch(plain(label)))


def compass(label: str) -> tuple[float, float] | None:
    """East and north of the way in which the traffic heads."""
    return next((heading for heading, words in _COMPASS.items() if re.fullmatch(words, plain(label))), None)
