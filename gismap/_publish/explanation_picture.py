"""One point's sources and loudest paths, in plan and in profile. Sizes and colours are chosen by eye."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from gismap._catalogue import phrase
from gismap._maps.explaining import Account
from gismap._maps.model import Share, SoundPath
from gismap._message import Text
from gismap._publish.explanation import SHOWN_TERMS, label
from gismap._publish.figures import figure
from gismap._scene.points import Points
from gismap._scene.site import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#e41a1c", "#377eb8", "#4daf4a", "#984ea3", "#ff7f00", "#a65628", "#f781bf", "#666666")  # ColorBrewer Set1
_BACKDROP: dict[str, dict[str, object]] = {
    "bridges": {"color": "#c9d6e3", "linewidth": 7},
    "roads": {"color": "#999999", "linewidth": 1.5},
    "buildings": {"facecolor": "#e3e3e3", "edgecolor": "#b5b5b5", "linewidth": 0.4},
    "walls": {"color": "#000000", "linewidth": 1.5},
    "noise_sources": {"color": "#555555", "marker": "^"},
    "lowfreq_sources": {"color": "#555555", "marker": "D"},
}
_EXTENDED_SOURCE: dict[str, object] = {"color": "#555555", "alpha": 0.4}
_PLAN_PATHS = 24  # more would hide the plan
_LEAST_HALF_VIEW = 40  # m: the plan shows the neighbouring houses, however near the source is
_LONGEST_LABEL = 40  # letters
_GROUND_SAMPLES = 200

Colours = dict[tuple[str, Text], str]  # by layer and feature


def draw_account(site: Site, account: Account, point: Points, path: Path) -> None:
    """The plan on the left, and bars above profiles on the right. Each source keeps its colour in all three."""
    shares = account.shares[: len(_COLOURS)]
    colours = {(share.layer, share.feature): colour for share, colour in zip(shares, _COLOURS, strict=False)}
    profiled = [sound for sound in account.paths[:SHOWN_TERMS] if len(sound.ray)]
    profile_rows = max(len(profiled), 1)
    with figure(11, 6.2) as canvas:
        panels = canvas.add_gridspec(1 + profile_rows, 2, height_ratios=[1.5, *[1] * profile_rows])
        _plan(canvas.add_subplot(panels[:, 0]), site, account, point, colours)
        _bars(canvas.add_subplot(panels[0, 1]), account, shares)
        for number, sound in enumerate(profiled, 1):
            axes = canvas.add_subplot(panels[number, 1])
            _profile(axes, sound.section, sound.ray, _colour(sound, colours))
            _title(axes, phrase("explain.profile_title", number=number, path=_short(sound), level=sound.level))
        if not profiled:
            axes = canvas.add_subplot(panels[1, 1])
            _ground_profile(axes, site, shares[0], point)
        axes.set_xlabel(phrase("explain.distance_axis"))
        model = account.model.name
        canvas.suptitle(
            phrase("explain.picture_title", model=model, x=point.x[0], y=point.y[0], height=point.height[0])
        )
        canvas.savefig(path, dpi=100)


def _plan(axes: "Axes", site: Site, account: Account, point: Points, colours: Colours) -> None:
    """A square that holds the point, the loudest sources and the loudest paths."""
    here = np.array([point.x[0], point.y[0]])
    paths = account.paths[:_PLAN_PATHS]
    nearest = [_nearest(site, share, point) for share in account.shares[:SHOWN_TERMS]]
    seen = np.vstack([here, *nearest, *(sound.plan for sound in paths[: len(_COLOURS)])])
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2
    half = max(0.65 * np.ptp(seen, axis=0).max(), _LEAST_HALF_VIEW)
    _backdrop(axes, site, shapely.box(*(centre - half), *(centre + half)), colours)
    for number, sound in enumerate(paths, 1):
        _path_in_plan(axes, sound, number, _colour(sound, colours))
    axes.plot(*here, "o", color="white", markeredgecolor="black", markeredgewidth=1.5, markersize=7, zorder=5)
    axes.set(xlim=centre[0] + np.array([-half, half]), ylim=centre[1] + np.array([-half, half]), aspect="equal")
    axes.set_xlabel(phrase("explain.x_axis"), fontsize=9)
    axes.set_ylabel(phrase("explain.y_axis"), fontsize=9)
    axes.ticklabel_format(style="plain")
    axes.locator_params(nbins=6)


def _backdrop(axes: "Axes", site: Site, view: shapely.Polygon, colours: Colours) -> None:
    """The input layers, with the loudest features in their colours."""
    for name, look in _BACKDROP.items():
        if name not in site.inputs.layers:
            continue
        layer = site.inputs.layers[name]
        in_view = layer[layer.intersects(view)]
        if in_view.empty:
            continue
        for kind, of_kind in in_view.groupby(in_view.geom_type == "Point"):
            of_kind.plot(ax=axes, aspect=None, **(look if kind or "marker" not in look else _EXTENDED_SOURCE))
        for (source_layer, feature), colour in colours.items():
            own = in_view["feature"].astype(str) == feature
            if source_layer == name and own.any():
                in_view[own].plot(ax=axes, aspect=None, color=colour, linewidth=3, alpha=0.6, zorder=3)


def _path_in_plan(axes: "Axes", sound: SoundPath, number: int, colour: str) -> None:
    """Dashed if it turns at a wall or a corner. The loudest are bold, and numbered as their profiles."""
    is_straight = len(sound.plan) == 2
    is_loud = number <= SHOWN_TERMS
    axes.plot(*sound.plan.T, "-" if is_straight else "--", color=colour, linewidth=1.6 if is_loud else 0.6, zorder=4)
    if is_loud:
        # Staggered, since paths often share their ends.
        place = shapely.LineString(sound.plan).interpolate(0.2 * number, normalized=True)
        badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": colour}
        axes.text(place.x, place.y, str(number), ha="center", va="center", bbox=badge, zorder=6)


def _bars(axes: "Axes", account: Account, shares: list[Share]) -> None:
    """The shares of the first map. They start at a multiple of 10 dB that is at least 5 dB below the lowest."""
    name = account.shared_maps[0]
    levels = np.array([share.levels.get(name, np.nan) for share in shares])
    lowest = np.min(levels, initial=account.combined(name), where=np.isfinite(levels))
    floor = 10 * np.floor(lowest / 10 - 0.5)
    lengths = np.where(np.isfinite(levels), levels - floor, 0)
    bars = axes.barh(range(len(shares)), lengths, left=floor, color=_COLOURS, alpha=0.75)
    texts = [f"{level:.1f}" if np.isfinite(level) else "-" for level in levels]
    axes.bar_label(bars, [f"{text}  {_short(share)}" for text, share in zip(texts, shares, strict=True)], padding=3)
    axes.set(xlabel=phrase("explain.share"), yticks=[], ylim=(max(len(shares), 4) - 0.4, -0.6))
    axes.margins(x=0.7)  # room for the labels
    _title(axes, phrase("explain.bars_title", map=name, level=account.levels[name]))


def _profile(axes: "Axes", section: np.ndarray, ray: np.ndarray, colour: str) -> None:
    """`section` and `ray` are as in `SoundPath`."""
    distances, elevations = section.T
    everything = np.concatenate([elevations, ray[:, 1]])
    low, high = np.nanmin(everything), np.nanmax(everything)
    margin = max(0.15 * (high - low), 1.0)
    gaps = np.isnan(elevations)
    solid = ~gaps & (np.cumsum(gaps) % 2 == 0)  # without the decks, which are open underneath
    axes.fill_between(distances[solid], low - margin, elevations[solid], facecolor="#e3e3e3")
    axes.plot(distances, elevations, color="#555555", linewidth=1)
    axes.plot(*ray.T, color=colour)
    axes.plot(*ray[0], "*", color=colour, markersize=9)
    axes.plot(*ray[-1], "o", color="white", markeredgecolor="black")
    axes.set(ylim=(low - margin, high + margin), ylabel=phrase("explain.elevation_axis"))


def _ground_profile(axes: "Axes", site: Site, share: Share, point: Points) -> None:
    """For a model without paths."""
    here = np.array([point.x[0], point.y[0]])
    start = _nearest(site, share, point)
    xy = np.linspace(start, here, _GROUND_SAMPLES)
    section = np.column_stack([np.hypot(*(xy - start).T), site.terrain.elevation_at(*xy.T.copy())])
    _profile(axes, section, section, _COLOURS[0])
    _title(axes, phrase("explain.ground_title", source=_short(share)))


def _nearest(site: Site, share: Share, point: Points) -> np.ndarray:
    """The nearest place on a share's feature; the point itself if the share is no feature."""
    here = shapely.Point(point.x[0], point.y[0])
    layer = site.inputs.layers.get(share.layer)
    parts = [] if layer is None else list(layer.geometry[layer["feature"].astype(str) == share.feature])
    return shapely.get_coordinates(shapely.shortest_line(shapely.GeometryCollection(parts or [here]), here))[0]


def _colour(sound: SoundPath, colours: Colours) -> str:
    return colours.get((sound.layer, sound.feature), _COLOURS[-1])


def _title(axes: "Axes", text: str) -> None:
    axes.set_title(text, loc="left", fontsize=9)


def _short(source: Share | SoundPath) -> str:
    text = label(source)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..."
