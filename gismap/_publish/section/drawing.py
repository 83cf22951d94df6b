"""A section on given axes. Sizes and colours are chosen by eye, to stand out on the noise palette."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gismap._catalogue import phrase
from gismap._legends import load_style
from gismap._maps.model import MapSpec
from gismap._maps.section.air import Air
from gismap._maps.section.shapes import LANE_REACH, Section, Traces, slab_at
from gismap._maps.section.view import choose_view
from gismap._publish.section.shading import shading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EARTHWORKS = 0.05  # m: a smaller change of the ground is not drawn
_OWN_EDGE = 0.5  # m: a deck's edge this near the level of a slab in the cut is that slab's, and adds nothing
_BEYOND = 1000.0  # dB: closes the lowest and the highest class
_WALL, _DECK, _LANE, _SOURCE, _PORTAL = "#00c46f", "#44546a", "#19c3ff", "#0050e0", "#000000"
# From the back to the front.
_LEVELS, _BESIDE, _BUILDINGS, _GROUND, _HALO, _STRUCTURES, _LANES = np.linspace(0.6, 2.4, 7)


def draw_section(axes: "Axes", section: Section, air: Air | None = None, spec: MapSpec | None = None) -> None:
    """The structures over one of the air's maps, by default the first. Shapes are labelled, for a legend."""
    view = choose_view(section)
    if air and air.maps:
        _levels(axes, section, air, spec or air.maps[0])
    _ground(axes, section, view.bottom)
    _buildings(axes, section)
    _decks(axes, section)
    _upright(axes, section.walls, _WALL, phrase("section.wall"), phrase("section.wall_beside"))
    _portals(axes, section.portals)
    _source_lines(axes, section.lanes, _LANE, phrase("section.lane"), phrase("section.lane_beside", reach=LANE_REACH))
    beside = phrase("section.source_beside", reach=LANE_REACH)
    _source_lines(axes, section.sources, _SOURCE, phrase("section.source"), beside)
    axes.set(xlim=(0, section.cut.length), ylim=(view.bottom, view.top), aspect=view.exaggeration)
    axes.set_xlabel(phrase("section.distance_axis"))
    if view.exaggeration == 1:
        axes.set_ylabel(phrase("section.elevation_axis"))
    else:
        axes.set_ylabel(phrase("section.stretched_axis", times=view.exaggeration))


def _levels(axes: "Axes", section: Section, air: Air, spec: MapSpec) -> None:
    style = load_style(spec.style)
    rows, levels = shading(section, air, spec.name)
    if np.isnan(levels).all():
        return
    classes = [-_BEYOND, *style.breaks, _BEYOND]
    axes.contourf(air.distances, rows, levels.T, classes, colors=style.colours, zorder=_LEVELS)
    # The highest class is open, and near a road it holds most of the air. Lines go on where the colours end.
    step = style.contour_step or np.ptp(style.breaks[:2])
    steps = np.arange(style.breaks[0], np.nanmax(levels), step)
    if len(steps := steps[steps > np.nanmin(levels)]):
        colours = ["#ffffff" if level >= style.breaks[-3] else "#7f3b08" for level in steps]
        look: dict[str, Any] = {"colors": colours, "linewidths": 0.4, "alpha": 0.7, "zorder": _LEVELS}
        axes.contour(air.distances, rows, levels.T, steps, **look)


def _ground(axes: "Axes", section: Section, bottom: float) -> None:
    axes.fill_between(section.ground[:, 0], bottom, section.ground[:, 1], color="#d8d0c0", lw=0, zorder=_GROUND)
    axes.plot(*section.ground.T, color="#3d3426", linewidth=1, zorder=_GROUND, label=phrase("section.ground"))
    distances = np.union1d(section.ground[:, 0], section.natural[:, 0])
    built, natural = (np.interp(distances, *line.T) for line in (section.ground, section.natural))
    changed = np.abs(built - natural) > _EARTHWORKS
    if changed.any():
        shown = np.convolve(changed, np.ones(3))[1:-1] > 0  # up to the toes, where both are the same
        look: dict[str, Any] = {"color": "#3d3426", "linewidth": 1, "gapcolor": "#ffffff", "zorder": _GROUND}
        axes.plot(distances, np.where(shown, natural, np.nan), "--", label=phrase("section.natural"), **look)


def _buildings(axes: "Axes", section: Section) -> None:
    if len(section.buildings):
        first, last, base, roof = section.buildings.T
        look: dict[str, Any] = {"color": "#b3b3b3", "edgecolor": "#4d4d4d", "linewidth": 0.6, "zorder": _BUILDINGS}
        axes.bar(first, roof - base, last - first, base, align="edge", label=phrase("section.building"), **look)


def _decks(axes: "Axes", section: Section) -> None:
    beside = section.deck_edges.beside
    for number, slab in enumerate(section.slabs):
        axes.fill_between(*slab.T, color="#ffffff", linewidth=2.2, zorder=_HALO)
        label = "" if number else phrase("section.deck")
        axes.fill_between(*slab.T, color=_DECK, linewidth=1, zorder=_STRUCTURES, label=label)
        middles = beside.mean(axis=1)
        beside = beside[~(np.abs(slab_at(slab, middles[:, 0])[1] - middles[:, 2]) < _OWN_EDGE)]
    _beside(axes, np.concatenate([beside[..., [0, 1]], beside[..., [0, 2]]]), _DECK, phrase("section.deck_beside"))
    _upright(axes, section.parapets, _DECK, phrase("section.parapet"), phrase("section.parapet_beside"))


def _portals(axes: "Axes", portals: Traces) -> None:
    _crossed(axes, portals.crossed, _PORTAL, phrase("section.portal"), 4.0)
    outlines = [[first[:2], first[::2], last[::2], last[:2]] for first, last in portals.beside]
    _beside(axes, np.reshape(outlines, (-1, 4, 2)), _PORTAL, phrase("section.portal_beside"))


def _source_lines(axes: "Axes", lanes: Traces, colour: str, label: str, label_beside: str) -> None:
    if len(lanes.beside):
        axes.plot(*_joined(lanes.beside[..., :2]), color=colour, linewidth=1.6, zorder=_LANES, label=label_beside)
    if len(lanes.crossed):
        look: dict[str, Any] = {"color": colour, "markeredgecolor": "#000000", "markeredgewidth": 0.6, "markersize": 5}
        axes.plot(*lanes.crossed[:, :2].T, "o", zorder=_LANES, label=label, **look)


def _upright(axes: "Axes", traces: Traces, colour: str, label: str, label_beside: str) -> None:
    _crossed(axes, traces.crossed, colour, label, 2.2)
    _beside(axes, traces.beside[..., [0, 2]], colour, label_beside)


def _crossed(axes: "Axes", crossed: np.ndarray, colour: str, label: str, width: float) -> None:
    if len(crossed):
        line = _joined(np.stack([crossed[:, [0, 1]], crossed[:, [0, 2]]], axis=1))
        axes.plot(*line, color="#ffffff", linewidth=width + 1.2, solid_capstyle="butt", zorder=_HALO)
        axes.plot(*line, color=colour, linewidth=width, solid_capstyle="butt", zorder=_STRUCTURES, label=label)


def _beside(axes: "Axes", lines: np.ndarray, colour: str, label: str) -> None:
    """Only an outline: the levels that show through it are those in the cut."""
    if len(lines):
        axes.plot(*_joined(lines), color="#ffffff", linewidth=2, zorder=_BESIDE)
        axes.plot(*_joined(lines), color=colour, linewidth=1, zorder=_BESIDE, label=label)


def _joined(lines: np.ndarray) -> np.ndarray:
    """Lines (n, vertices, 2) as the x and y of one, with gaps between them."""
    return np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
