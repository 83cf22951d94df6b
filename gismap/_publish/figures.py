"""matplotlib as gismap's pictures need it. Import this before matplotlib itself."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from gismap._folders import cache_folder

if "matplotlib" not in sys.modules:  # it keeps a list of fonts, which belongs in our cache
    os.environ.setdefault("MPLCONFIGDIR", str(cache_folder("matplotlib")))

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

_JAPANESE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans JP",
    "Yu Gothic",
    "Meiryo",
    "MS Gothic",
    "Hiragino Sans",
    "IPAexGothic",
)


@contextmanager
def figure(width: float, height: float) -> Iterator[Figure]:
    """A figure, in inches, to draw and save within the block. Japanese renders, and a `$` in a name stays a `$`."""
    settings = {"font.family": _fonts(), "font.size": 9, "text.parse_math": False, "axes.formatter.useoffset": False}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), layout="constrained")


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)]
