"""One point's sources and loudest paths, in plan and in profile."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from gismap._catalogue import english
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
_PLAN_PATHS = 24


def draw_account(site: Site, account: Account, point: Points, path: Path) -> None:
    """Each source keeps its colour in the plan, the bars and the profiles."""
    shares = account.shares[: len(_COLOURS)]
    colours = {(share.layer, share.feature): colour for share, colour in zip(shares, _COLOURS, strict=False)}
    profiles = [(p, colours.get((p.layer, p.feature), _COLOURS[-1])) for p in account.paths[:SHOWN_TERMS]]
    profiles = [(sound, colour) for sound, colour in profiles if len(sound.ray)]
    with figure(11, 6.2) as canvas:
        panels = canvas.add_gridspec(1 + max(len(profiles), 1), 2, height_ratios=[1.5, *[1] * max(len(profiles), 1)])
        _plan(canvas.add_subplot(panels[:, 0]), site, account, point, colours)
        _bars(canvas.add_subplot(panels[0, 1]), account, shares)
        for number, (sound, colour) in enumerate(profiles, 1):
            axes = canvas.add_subplot(panels[number, 1])
            _profile(axes, sound.section, sound.ray, colour)
            axes.set_title(f"{number}. {_short(sound)}: {sound.level:.1f} dB", loc="left", fontsize=9)
        if not profiles:
            axes = canvas.add_subplot(panels[1, 1])
            _ground_profile(axes, site, shares[0], point)
        axes.set_xlabel("Distance from the source, m")
        x, y, height = point.x[0], point.y[0], point.height[0]
        canvas.suptitle(f"{account.model.name} at x = {x:.1f}, y = {y:.1f}, {height:g} m above the ground")
        canvas.savefig(path, dpi=100)


def _plan(axes: "Axes", site: Site, account: Account, point: Points, colours: dict[tuple[str, Text], str]) -> None:
    here, paths = np.array([point.x[0], point.y[0]]), account.paths[:_PLAN_PATHS]
    nearest = [_nearest(site, share, point) for share in account.shares[:SHOWN_TERMS]]
    seen = np.vstack([here, *nearest, *(sound.plan for sound in paths[: len(_COLOURS)])])
    centre, half = (seen.min(axis=0) + seen.max(axis=0)) / 2, max(0.65 * np.ptp(seen, axis=0).max(), 40)
    view = shapely.box(*(centre - half), *(centre + half))
    for name, look in _BACKDROP.items():
        layer = site.inputs.layers.get(name)
        if layer is None or (layer := layer[layer.intersects(view)]).empty:
            continue
        layer.plot(ax=axes, aspect=None, **look)
        for (home, feature), colour in colours.items():
            if home == name and (own := layer["feature"].astype(str) == feature).any():
                layer[own].plot(ax=axes, aspect=None, color=colour, linewidth=3, alpha=0.6, zorder=3)
    for number, sound in enumerate(paths, 1):
        colour, loud = colours.get((sound.layer, sound.feature), _COLOURS[-1]), number <= SHOWN_TERMS
        style = "-" if english(sound.kind) == "direct" else "--"
        axes.plot(*sound.plan.T, style, color=colour, linewidth=1.6 if loud else 0.6, zorder=4)
        if loud:  # staggered, since paths often share their ends
            place = shapely.LineString(sound.plan).interpolate(0.2 * number, normalized=True)
            badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": colour}
            axes.text(place.x, place.y, str(number), ha="center", va="center", bbox=badge, zorder=6)
    axes.plot(*here, "o", color="white", markeredgecolor="black", markeredgewidth=1.5, markersize=7, zorder=5)
    axes.set(xlim=centre[0] + np.array([-half, half]), ylim=centre[1] + np.array([-half, half]), aspect="equal")
    axes.set_xlabel("x (east), m", fontsize=9)
    axes.set_ylabel("y (north), m", fontsize=9)
    axes.ticklabel_format(style="plain")
    axes.locator_params(nbins=6)


def _bars(axes: "Axes", account: Account, shares: list[Share]) -> None:
    name = account.shared_maps[0]
    levels = np.array([share.levels.get(name, np.nan) for share in shares])
    floor = 10 * np.floor(np.min(levels, initial=account.combined(name), where=np.isfinite(levels)) / 10 - 0.5)
    lengths = np.where(np.isfinite(levels), levels - floor, 0)
    bars = axes.barh(range(len(shares)), lengths, left=floor, color=_COLOURS, alpha=0.75)
    texts = [f"{level:.1f}" if np.isfinite(level) else "-" for level in levels]
    axes.bar_label(bars, [f"{text}  {_short(share)}" for text, share in zip(texts, shares, strict=True)], padding=3)
    axes.set(xlabel="Share, dB", yticks=[], ylim=(max(len(shares), 4) - 0.4, -0.6))
    axes.margins(x=0.7)  # room for the labels
    axes.set_title(f"{name}: {account.levels[name]:.1f} dB", loc="left", fontsize=9)


def _profile(axes: "Axes", section: np.ndarray, ray: np.ndarray, colour: str) -> None:
    elevations = np.concatenate([section[:, 1], ray[:, 1]])
    low, high = np.nanmin(elevations), np.nanmax(elevations)
    margin = max(0.15 * (high - low), 1.0)
    gaps = np.isnan(section[:, 1])
    solid = section[~gaps & (np.cumsum(gaps) % 2 == 0)]  # without the decks, which are open underneath
    axes.fill_between(solid[:, 0], low - margin, solid[:, 1], facecolor="#e3e3e3")
    axes.plot(*section.T, color="#555555", linewidth=1)
    axes.plot(*ray.T, color=colour)
    axes.plot(*ray[0], "*", color=colour, markersize=9)
    axes.plot(*ray[-1], "o", color="white", markeredgecolor="black")
    axes.set(ylim=(low - margin, high + margin), ylabel="Elevation, m")


def _ground_profile(axes: "Axes", site: Site, share: Share, point: Points) -> None:
    """For a model without paths."""
    here = np.array([point.x[0], point.y[0]])
    start = _nearest(site, share, point)
    xy = np.linspace(start, here, 200)
    section = np.column_stack([np.hypot(*(xy - start).T), site.terrain.elevation_at(*xy.T.copy())])
    _profile(axes, section, section, _COLOURS[0])
    axes.set_title(f"The ground from {_short(share)}", loc="left", fontsize=9)


def _nearest(site: Site, share: Share, point: Points) -> np.ndarray:
    """The nearest place on a share's feature; the point itself if the share is no feature."""
    here, layer = shapely.Point(point.x[0], point.y[0]), site.inputs.layers.get(share.layer)
    parts = [] if layer is None else list(layer.geometry[layer["feature"].astype(str) == share.feature])
    return shapely.get_coordinates(shapely.shortest_line(shapely.GeometryCollection(parts or [here]), here))[0]


def _short(source: Share | SoundPath) -> str:
    text = label(source)
    return text if len(text) <= 40 else f"{text[:37]}..."
