"""Words by which a column's name tells what it holds. They lead to doubts only, never to a column being read.

Each pattern is sought in the name's words, in small letters with spaces between.
"""

import re


def _any_of(whole_words: str, parts: str = "") -> re.Pattern[str]:
    """`parts` may stand within a word, as in German and Japanese."""
    return re.compile(rf"(?<![a-z])(?:{whole_words})(?![a-z])" + (f"|{parts}" if parts else ""))


_HEIGHT = "height|hgt|ht|h|elev|elevation|level|lvl|alt|altitude|z|offset"
_FOOT = "base|bottom|foot|footing|plinth|ground|grnd|gnd|terrain"

OF_FIELDS = {
    "storeys": _any_of("levels|floors|nfloors|numfloors|storey|storeys|stories|etages|étages", "geschoss|階数"),
    "height": _any_of(
        "hgt|ht|h|haut|altura|altezza", "height|hauteur|höhe|hoehe|hoogte|高さ|建物高|軒高|全高|地上高|壁高"
    ),
    "speed": _any_of("spd|v|vmax|v 85|vzul|tempo|mph|kmh|kph|velocity", "speed|vitesse|geschwindigkeit|速度"),
    "lane_width": _any_of("lane (?:width|wid|w)|lanewidth", "車線幅|streifenbreite"),
    "lanes": _any_of(
        "(?<!bike )(?<!cycle )(?<!bus )lanes|nlanes|numlanes|lane (?:count|cnt)|voies", "fahrstreifen|車線数"
    ),
    "median": _any_of("median (?:width|wid|w)", "中央分離帯"),
    "surface": _any_of("pavement|(?:surface|surf|pave) type|road surface|revetement|revêtement", "belag|路面種"),
    "absorption": _any_of("alpha|nrc", "absor[bp]|吸音"),
    "parapet": _any_of("parapet", "高欄"),
    "heavy": _any_of("heavy|hgv|hv|trucks?|lorry|lorries|lkw", "大型"),
    "total": _any_of("aadt|adt|dtv|tmja|traffic|volume|vehicles|kfz", "交通量"),
    "lwa": _any_of("lw|lwa|pwl|swl|sound power", "schallleistung|パワーレベル"),
}
# The fields whose defaults such a column would replace, where they are not just its own.
STANDS_FOR = {
    "storeys": ("storeys", "height"),
    "height": ("height", "storeys"),
    "heavy": ("heavy", "heavy_pct"),
    "total": ("total", "light", "aadt"),
}

ELEVATIONS = {"elevation", "elev", "altitude", "z", "標高"}
LEVELS = _any_of("z|h|alt|level|lvl|rl|cote", "elev|contour|height|altitude|höhe|hoehe|標高|高さ")
BASE = _any_of(
    rf"(?:{_FOOT}) ?(?:{_HEIGHT})|(?:{_HEIGHT}) ?(?:{_FOOT})|^(?:min ?height|base|bottom|gl)(?: (?:m|ft))?$|min level",
    "sockel|unterkante|fußpunkt|geländehöhe|基礎高|基部高|下端|底面高|地盤高|地盤標高",
)
SPEED_LIMIT = _any_of("speed ?(?:limit|lim|limi)")
CLASSES = _any_of(
    "bus|buses|busses|coach|coaches|trucks?|lorry|lorries|vans?|cars?|taxis?|lgv|ogv|psv|mgv|artics?|trailers?"
    "|motorbikes?|scooters?|pkw|lkw|lfw|krad",
    "バス|貨物|二輪|乗用|トラック|軽自動車|特殊車|特種車|普通車",
)
NO_COUNT = _any_of(
    "speed|spd|v|lanes?|routes?|stops?|lines?|id|no|ref|parks?|parking|access|limit|weight|width|pct|percent|share",
    "%|速度|路線|レーン|停|率",
)
