"""Which encoding a file's text is in."""

import codecs
import re

from gismap._errors import InputError
from gismap._message import Message, Text
from gismap._notes import LayerNotes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MIXED = "utf-8+cp1252"  # no codec of Python's: see `_decode_mixed`
_WESTERN = ("cp1252", "iso8859-1")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 200_000  # bytes; enough to tell code pages apart


def codec_name(label: str) -> str | None:
    """Python's name for a label such as "SJIS", "ANSI 1252" or "88591"; None if it is no text encoding."""
    label = re.sub(r"^(ansi|oem)\s*", "", label.strip("\ufeff \r\n\t\0").lower())
    # Files labelled Shift-JIS hold Windows' superset of it: the strict codec would lose ①, 髙 and 﨑.
    if re.search(r"s(hift)?[-_ ]?jis|932|31j|kanji", label):
        return "cp932"
    if label.isdigit():
        label = f"iso8859-{label[4:]}" if label.startswith("8859") else f"cp{label}"
    try:
        "a".encode(label)
        name = codecs.lookup(label).name
    except (LookupError, ValueError):
        return None
    return None if re.search("escape|idna|punycode", name) else name


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_file(data: bytes, option: str | None, notes: LayerNotes, label: str | None = None) -> str:
    encoding = marked_encoding(data) or choose_encoding([data], option, label, notes)
    try:
        return (_decode_mixed(data) if encoding == _MIXED else data.decode(encoding)).lstrip("\ufeff")
    except UnicodeError:
        raise InputError(Message("encoding.damaged", encoding=_shown(encoding))) from None


def decode_cut(data: bytes, encoding: str) -> str:
    """Decode text whose last character may have been cut in half, as shapefiles do."""
    if encoding == _MIXED:
        return _decode_mixed(data)
    return codecs.getincrementaldecoder(encoding)().decode(data, final=False)


def _decode_mixed(data: bytes) -> str:
    text = data.decode("utf-8", "surrogateescape")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _mostly_utf8(texts: list[bytes]) -> bool:
    """UTF-8 into which a few letters were pasted from an older file."""
    text = b"\n".join(texts)[:_SAMPLE].decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    return len(re.findall(r"[^\x00-\x7f]", text)) - strays >= 3 * strays


def choose_encoding(texts: list[bytes], option: str | None, label: str | None, notes: LayerNotes) -> str:
    """The user's option, then the file's label if the text bears it out, then UTF-8, then a detected code page."""
    if option is not None:
        return _checked_option(texts, option)
    texts = [text for text in texts if not text.isascii()]
    if not texts:
        return "utf-8"
    declared = codec_name(label) if label else None
    chosen = _evident(texts, declared)
    if chosen is None and declared in _WESTERN:
        return _western(texts)
    chosen = chosen or _detect(texts)
    if label and chosen != declared:
        notes.repair("encoding.not_as_declared", encoding=_shown(chosen), declared=label.strip())
    elif chosen not in (declared, "utf-8"):
        notes.default("encoding.guessed", encoding=_shown(chosen))
    return chosen


def _checked_option(texts: list[bytes], option: str) -> str:
    chosen = codec_name(option)
    if not chosen:
        raise InputError(Message("encoding.unknown", encoding=option))
    if not _decodes(texts, chosen):
        raise InputError(Message("encoding.not_as_given", encoding=chosen))
    return chosen


def _evident(texts: list[bytes], declared: str | None) -> str | None:
    """The encoding that the text bears out, if any. A Western label is no evidence: programs write it unasked."""
    # Other encodings hardly ever form valid UTF-8 by chance, whereas a one-byte code page decodes anything.
    if _decodes(texts, "utf-8") and not all(decode_cut(text, "utf-8").isascii() for text in texts):
        return "utf-8"
    if declared and declared not in ("utf-8", *_WESTERN) and _decodes(texts, declared):
        return declared
    if _mostly_utf8(texts):
        return _MIXED
    return "cp932" if _looks_japanese(texts) else None


def _western(texts: list[bytes]) -> str:
    return "cp1252" if _decodes(texts, "cp1252") else "iso8859-1"


def _shown(encoding: str) -> Text:
    return Message("encoding.mixed") if encoding == _MIXED else encoding


def _decodes(texts: list[bytes], encoding: str) -> bool:
    try:
        for text in texts:
            decode_cut(text, encoding)
    except UnicodeError:
        return False
    return True


def _looks_japanese(texts: list[bytes]) -> bool:
    """Western text can be valid CP932 too, but then gives lone rare kanji in the middle of Latin words."""
    if not _decodes(texts, "cp932"):
        return False
    sample = " ".join(decode_cut(text, "cp932") for text in texts)[:_SAMPLE]
    likely = unlikely = 0
    for run in re.finditer(r"[^\x00-\x7f]+", sample):
        in_word = len(run[0]) == 1 and re.search("[a-z]", sample[max(run.start() - 1, 0) : run.end() + 1])
        for letter in run[0]:
            lead = letter.encode("cp932", "replace")[0]
            if (0x81 <= lead <= 0x98 or letter in "髙﨑") and not in_word:
                likely += 1
            else:
                unlikely += 1
    return likely > 0 and likely >= unlikely / 2


def _detect(texts: list[bytes]) -> str:
    sample = b"\n".join(texts)[:_SAMPLE]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accents stand alone among plain letters; other scripts come in runs.
    if sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        for match in from_bytes(sample):
            name = codec_name(match.encoding)
            if name and "0,a".encode(name) == b"0,a" and _decodes(texts, name):
                return name
    return _western(texts)
