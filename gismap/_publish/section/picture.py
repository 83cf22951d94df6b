"""section.png: the drawing with its titles and legends."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gismap._catalogue import phrase, words
from gismap._legends import load_style
from gismap._maps.model import Flag, MapSpec
from gismap._maps.section.air import Air
from gismap._maps.section.shapes import Section
from gismap._maps.section.view import choose_view
from gismap._publish.figures import figure
from gismap._publish.section.drawing import draw_section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches.
_WIDTH = 11.0
_AXES_WIDTH = 10.3
_LEGEND_WIDTH = 1.4  # of the levels
_AXES_HEIGHTS = (2.2, 6.0)  # the least holds the legend of the levels
_MARGINS = 1.55  # above and below the axes, for the titles and the legend of the shapes


def write_picture(name: str, section: Section, air: Air, path: Path) -> None:
    """`name` is the study's."""
    view, cut = choose_view(section), section.cut
    width = _AXES_WIDTH - _LEGEND_WIDTH * bool(air.maps)
    height = np.clip(width * (view.top - view.bottom) * view.exaggeration / cut.length, *_AXES_HEIGHTS)
    with figure(_WIDTH, height + _MARGINS) as canvas:
        axes = canvas.add_subplot()
        draw_section(axes, section, air)
        shapes = axes.get_legend_handles_labels()
        canvas.legend(*shapes, loc="outside lower center", ncols=6, frameon=False, columnspacing=1.4)
        if air.maps:
            _level_legend(axes, air.maps[0])
        (x0, y0), (x1, y1) = cut.start, cut.end
        title = phrase("section.title", x0=x0, y0=y0, x1=x1, y1=y1)
        canvas.suptitle(phrase("section.named_title", study=name, title=title) if name else title)
        axes.set_title(_subtitle(air, view.exaggeration), fontsize=9)
        canvas.savefig(path, dpi=120)


def _subtitle(air: Air, exaggeration: int) -> str:
    scale = phrase("section.true_scale") if exaggeration == 1 else phrase("section.stretched", times=exaggeration)
    if not air.maps:
        return phrase("section.without_noise", scale=scale)
    spec = air.maps[0]
    outside = np.mean(air.levels.flags[air.inside == ""] & int(Flag.OUTSIDE_METHOD_RANGE) != 0)
    caution = phrase("section.outside_range", percent=np.ceil(100 * outside)) if outside else ""
    return phrase("section.with_noise", map=spec.title, method=spec.method, scale=scale, caution=caution)


def _level_legend(axes: "Axes", spec: MapSpec) -> None:
    from matplotlib.patches import Patch  # after `figures`, which prepares matplotlib

    style = load_style(spec.style)
    classes = zip(style.colours, style.legend(spec.unit), strict=True)
    patches = [Patch(facecolor=colour, edgecolor="#808080", lw=0.4, label=words(label)) for colour, label in classes]
    axes.legend(handles=patches[::-1], loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)
