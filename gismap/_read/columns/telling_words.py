"""Words by which a column's name tells what it holds. Most lead only to doubts.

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
GROUND = _any_of("gl", "ground|grnd|gnd|terrain|gelände|地盤")
ROOF_HEIGHT = _any_of(
    "(?:height|hgt|ht|h) ?(?:roof|ridge|top|max)|(?:roof|ridge|top|max) ?(?:height|hgt|ht|h)",
    "firsthöhe|firsthoehe|dachhöhe|dachhoehe|最高高さ|最高の高さ|棟高",
)

_CARS = _any_of("cars?|pkws?|voitures?", "乗用|普通車")
_LORRIES = _any_of(
    "trucks?|lorry|lorries|[hom]gvs?|artics?|rigids?|trailers?|lkws?|camions?", "sattelz|lastz|貨物|トラック"
)
_TWO_WHEELERS = _any_of("motorbikes?|scooters?|krad|kräder|two wheel(?:ed|ers?)|motos?", "motorr[aä]d|二輪")
_OTHER_CLASSES = _any_of(
    "(?:mini|auto)?bus(?:es|se|ses)?|coach|coaches|vans?|taxis?|l[gc]vs?|psvs?|lfw",
    "lieferwagen|バス|軽自動車|特殊車|特種車",
)
CLASSES = re.compile("|".join(kind.pattern for kind in (_CARS, _LORRIES, _TWO_WHEELERS, _OTHER_CLASSES)))
# The class without which no columns add up to a field.
MAIN_CLASS = {
    "light": _CARS,
    "total": _CARS,
    "heavy": _LORRIES,
    "medium": CLASSES,
    "motorcycles": _TWO_WHEELERS,
    "mopeds": _TWO_WHEELERS,
}
# The words by which the columns of a road's directions or lanes differ.
_WAYS = (
    "1 2 3 4 5 6 7 8 9|a b|ab ba|ft tf|n s|e w|nb sb eb wb|north south east west|nord süd sued sud ost west"
    "|northbound southbound eastbound westbound|in out|inbound outbound|up down|fwd bwd rev|forward backward reverse"
    "|l r|left right|hin rück rueck|pos neg|上 下|内 外"
)
WAYS = [set(ways.split()) for ways in _WAYS.split("|")]
NO_COUNT = _any_of(
    "speed|spd|v|lanes?|routes?|stops?|lines?|id|no|ref|parks?|parking|access|limit|weight|width|pct|percent|share",
    "%|速度|路線|レーン|停|率",
)

# The whole name, since the fans of "Fan qty" are within one machine.
QUANTITY = re.compile(
    r"^(?:qty|quantity|quantité|count|pcs|units|no off|(?:no|nr|num|number) (?:of )?(?:units|machines|sources|items)"
    r"|(?:unit|source) (?:qty|count)|anzahl|stück|stückzahl|menge|nombre|aantal|(?:設置|稼働)?(?:台数|基数)|数量|個数)"
    r"(?: ?(?:台|基|pcs|nos?))?$"
)
A_WEIGHTED = _any_of("d ?b ?a|l ?w ?a|a (?:weighted|weighting|bewertet\\w*)|pondérée?s? a", "(?<![a-z])a (?:特性|補正)")
NOT_JUST_A = _any_of(
    "unweighted|linear|lin|flat|d ?b ?z|not|non|no|without|before|except|overall|total|unbewertet",
    "平坦|z 特性|補正前|なし|合計|オーバーオール|オールパス",
)
BANDS = _any_of("bands?|spectrum|spectra|spectre", "octave|oktav|terz|spektr|オクターブ|バンド|周波数")
NO_POWER = _any_of(
    "l ?p ?a?|spl|l ?a?eq|at [0-9]+|[0-9]+ (?:m|ft)|loss|attenuation|reduction|silencer|limit",
    "pressure|druck|pression|dämpf|音圧|騒音レベル|減音|減衰|損失",
)
