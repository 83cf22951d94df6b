"""How people and programs spell units. The keys are as `unit_key` leaves them."""

import re

FOOT = 0.3048  # m
_SURVEY_FOOT = 1200 / 3937
_MILE = 5280 * FOOT


def unit_key(tidy_text: str) -> str:
    """Without regard to case, spaces, points or brackets: "US survey foot", "Foot_US" and "dB(A)" are one word each."""
    return re.sub(r"[\s_.\-()\[\]]", "", tidy_text.lower().replace("per cent", "%"))


def _spelt(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


def _metric(symbol: str, prefix: str, japanese: str) -> str:
    words = " ".join(prefix + word for word in ("metre", "metres", "meter", "meters", "mètre", "mètres", "metros"))
    return f"{symbol} {words} {japanese} {japanese}メートル"


def _feet(*kinds: str) -> str:
    feet = ("ft", "foot", "feet")
    return " ".join(f"{kind}{foot} {foot}{kind}" for kind in kinds for foot in feet)


LENGTHS = _spelt(
    (_metric("m", "", "") + " masl mamsl maod mod müm münn münhn mngf tpm", 1.0),  # also above a named sea level
    (_metric("dm", "deci", "デシ"), 0.1),
    (_metric("cm", "centi", "センチ") + " zentimeter", 0.01),
    (_metric("mm", "milli", "ミリ"), 0.001),
    (_metric("km", "kilo", "キロ"), 1000.0),
    (_feet("", "international", "intl", "int", "i") + " ' フィート fuß fuss pied pieds", FOOT),
    (_feet("us", "ussurvey", "survey", "surveyus") + " ussurveyfoot sft usfoot 米国測量フィート", _SURVEY_FOOT),
    ('in inch inches " インチ zoll', FOOT / 12),
    ("yd yds yard yards ヤード", 3 * FOOT),
    ("mi mile miles マイル", _MILE),
)
del LENGTHS["デシ"], LENGTHS["キロ"]  # alone, they are said of other things too

SPEEDS = _spelt(
    ("km/h kmh kph kmph km/hr kmhr km/hour km/時 km毎時 キロ キロ/時 km/std kmperh kmperhour", 1.0),
    ("kilometresperhour kilometersperhour kilometres/hour kilometers/hour", 1.0),
    ("mph mi/h mi/hr mile/h miles/h mile/hour miles/hour mileperhour milesperhour マイル/時", _MILE / 1000),
    ("m/s ms mps m/sec m/秒 metrespersecond meterspersecond", 3.6),
    ("ft/s fps ft/sec feetpersecond", 3.6 * FOOT),
    ("kn kt kts knot knots ノット", 1.852),
)
PER_CENTS = _spelt(
    ("% pct percent percentage prozent パーセント", 1.0),
    ("fraction frac ratio 01", 100.0),
    ("‰ permille permil promille パーミル", 0.1),
)
YEARS = _spelt(("years year yrs yr y 年", 1.0), ("months month ヶ月 か月 カ月", 1 / 12))
HERTZ = _spelt(("hz hertz ヘルツ", 1.0), ("khz", 1000.0))
DEGREES = _spelt(("° deg degree degrees 度", 1.0))
THINGS = _spelt(("車線 階 階建 階建て 戸 人 lanes storeys floors", 1.0))
VEHICLES = _spelt(("台 veh vehs vehicle vehicles kfz véh", 1.0))  # they say nothing of the time

# Units that no field can take. They are known so that they are not passed over as a remark.
FOREIGN = frozenset(_spelt((
    "kg t lb lbs w kw pa kpa gal s sec min rpm rad gon m2 m3 ft2 sqft sqm ha acre acres pcu pce sone phon bel "
    "furlong furlongs fathom fathoms chain chains link links rod rods cubit cubits mach 尺 寸 間 坪", 1.0,
)))  # fmt: skip

_HOURS_IN = _spelt(
    ("s sec second 秒", 1 / 3600),
    ("min mins minute minutes 分 分間", 1 / 60),
    ("h hr hrs hour hours std 時 時間", 1.0),
    ("d day j jour tag 日", 24.0),
    ("week 週", 168.0),
    ("year yr a 年", 8760.0),
)
_RATES = _spelt(("vph hourly", 1.0), ("vpm", 1 / 60), ("vpd daily aadt adt dtv tmja", 24.0))
_ANY_VEHICLES = "|".join(sorted(VEHICLES, key=len, reverse=True))
_RATE = re.compile(rf"(?P<what>{_ANY_VEHICLES})?+(?P<per>/|per|毎)?(?P<count>[1-9][0-9]?)?(?P<time>[^0-9]+)")

_LEVEL = re.compile(r"(?:db|decibels?|デシベル)(?P<curve>[a-dgz]|lin|linear|flat|f)?(?:re.{1,14}|/m2?)?")
_CURVE = re.compile(r"(?:db)?(?P<curve>[a-dgz]|un)(?:weighted|特性)")


def hours_counted(key: str) -> float | None:
    """The time in which a flow's vehicles pass: 0.25 for "veh/15min". None if it is no unit of flow."""
    if key in _RATES:
        return _RATES[key]
    rate = _RATE.fullmatch(key)
    if not rate or rate["time"] not in _HOURS_IN:
        return None
    hours = _HOURS_IN[rate["time"]]
    if rate["count"] and rate["time"] == "時":  # o'clock
        return None
    # "veh_day" may be the period, and "min" the least.
    is_clear = rate["per"] or (hours <= 1 and (rate["what"] or rate["count"]))
    return hours * int(rate["count"] or 1) if is_clear else None


def weighting_of(key: str) -> str | None:
    """The letter of a level's frequency weighting, Z for none. "" for plain dB, and None if it is no level."""
    level = _LEVEL.fullmatch(key) or _CURVE.fullmatch(key)
    if not level:
        return None
    curve = level["curve"] or ""
    return "Z" if len(curve) > 1 or curve == "f" else curve.upper()
