"""Draws docs/images/low-frequency*.png and prints the figures of docs/methods/low-frequency.md.

Run `python -m docs.scripts.low_frequency` in the repository's root.
"""

from pathlib import Path

import geopandas
import numpy as np

import gismap
from gismap._publish.figures import figure
from gismap.models import bridge
from tests.lowfreq.shadows import KINDS, errors_in_shadow, random_shadow
from tests.lowfreq.tones import (
    BEHIND,
    Field,
    error_on_slope,
    exact_on_slope,
    four_paths,
    losses_behind_a_wall,
    slope,
    wall,
)

ROOT = Path(__file__).resolve().parents[2]
IMAGES, HARBOUR = ROOT / "docs" / "images", ROOT / "sample_data" / "harbour"
SOURCE = np.array([-40000, -99000])
PAPER = {"color": "tab:red", "zorder": 5}


def save(fig, name):
    fig.savefig(IMAGES / name, dpi=80)


def show(axes, raster, origin, low, high):
    rows, columns = raster.array.shape
    (west, north), (east, south) = (np.array(raster.transform * at) - origin for at in ((0, 0), (columns, rows)))
    return axes.imshow(raster.array, extent=(west, east, south, north), cmap="YlGnBu", vmin=low, vmax=high)


def harbour_walls(count):
    walls = geopandas.read_file(HARBOUR / f"walls_{count}.geojson")
    return [np.array(line.coords) - SOURCE for line in walls.geometry]


def hemispherical(y, rise=0.0):
    return 142 - 20 * np.log10(np.hypot(y, rise + 1.2 - 20))


def town():
    study = gismap.load_study(ROOT / "sample_data" / "town", {"noise.enabled": False, "vibration.enabled": False})
    study.layers = {name: layer for name, layer in study.layers.items() if name != "zones"}
    rasters = gismap.run(study).rasters
    with figure(9.5, 4.2) as fig:
        maps = {"bridge_spl": "two bridges", "lowfreq_spl": "a ship's boiler at 7.5 Hz"}
        for axes, (name, title) in zip(fig.subplots(1, 2), maps.items(), strict=True):
            image = show(axes, rasters[name], np.array([-40000, -95000]), 55, 95)
            axes.set(title=f"{name}: {title}", facecolor="0.6")
        fig.colorbar(image, ax=fig.axes, label="dB")
        save(fig, "low-frequency.png")


def harbour():
    layouts = {"one_wall": 1, "two_walls": 2, "three_walls": 3, "study": 4, "slopes": 0, "slopes_100hz": 0}
    with figure(10, 6.6) as fig:
        for axes, (name, walls) in zip(fig.subplots(2, 3, sharex=True, sharey=True).flat, layouts.items(), strict=True):
            study = gismap.load_study(HARBOUR / f"{name}.toml", {"lowfreq.summation": "energy"} if walls else {})
            image = show(axes, gismap.run(study).rasters["lowfreq_spl"], SOURCE, 60, 100)
            for line in harbour_walls(walls) if walls else ():
                axes.plot(*line.T, "k")
            axes.set_title(f"{name}.toml, {study.lowfreq.summation}")
        fig.colorbar(image, ax=fig.axes, label="dB", shrink=0.6)
        save(fig, "low-frequency-harbour.png")


def shadow(axes):
    y = np.geomspace(1, 2000, 900)
    axes.plot(y, hemispherical(np.hypot(y, 25)), ":", color="0.3", label="hemispherical")
    for count in (1, 4):
        levels = Field(wall(*harbour_walls(count)), summation="energy")(-25, y)
        depth = (hemispherical(y) - levels)[y > 950]
        print(
            f"{count} walls: {levels[0]:.2f} dB at y = 1; below hemispherical in the shadow, at y = 1000, 1300, 2000:"
        )
        print("  ", np.interp([1000, 1300, 2000], y[y > 950], depth).round(1))
        axes.plot(y, levels, label=f"{count} wall{'s' * (count > 1)}")
    axes.plot(1, 111, "o", label="paper: 111 dB; 13 dB of shadow", **PAPER)
    axes.plot([950, 2000], hemispherical(np.array([950, 2000])) - 13, "--", **PAPER)
    axes.set(title="Along x = -25 m, energy sum", xlabel="y, m", ylabel="dB")


def absorption(axes):
    alphas = [0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 0.95]
    for summation in ("energy", "coherent"):
        levels = np.array([Field(summation=summation, ground_absorption=alpha)(20, 500)[0] for alpha in alphas])
        print(summation, "against an absorption of 0.2:", (levels - levels[2]).round(1))
        axes.plot(alphas, levels - levels[2], label=summation)
    axes.plot([0.05, 0.1, 0.2, 0.3, 0.8, 0.95], [0, 0, 0, 0, -2, -2], "o", label="paper", **PAPER)
    axes.set(title="Ground absorption, at 500 m", xlabel="absorption", ylabel="dB against 0.2")


def hillside(gain_axes, ripple_axes):
    y = np.arange(450, 1290, 2.0)
    plain, up = hemispherical(y, np.maximum(y - 500, 0) * np.tan(np.radians(20))), y >= 550
    curves = {
        "energy": Field(slope(), summation="energy")(0, y),
        "coherent": Field(slope())(0, y),
        "coherent, rigid": Field(slope(), ground_absorption=0)(0, y),
    }
    for label, levels in curves.items():
        print(f"slope, {label}: {(levels - plain)[up].min():.1f} to {(levels - plain)[up].max():.1f} dB")
        gain_axes.plot(y, levels - plain, label=label)
    exact = exact_on_slope(y, 7.5)
    print("exact wedge less rigid:", np.percentile((exact - curves["coherent, rigid"])[up], [0, 100]).round(1))
    gain_axes.plot(y, exact - plain, "k:", label="exact, rigid")
    gain_axes.axhspan(2, 5, color="tab:red", alpha=0.12, label='paper: "a few dB", as we read it')
    gain_axes.set(title="A 20° slope from 500 m, 7.5 Hz", xlabel="y, m", ylabel="dB above hemispherical", ylim=(-5, 10))
    for frequency, finding in ((100, "ripples"), (50, "one hump"), (20, "hardly any")):
        ripple_axes.plot(
            y, Field(slope(), frequency=frequency)(0, y) - plain, label=f"{frequency} Hz; paper: {finding}"
        )
        ripple_axes.plot(y[up], four_paths(y[up], frequency) - plain[up], "k:", linewidth=0.8)
    ripple_axes.set(title="The same slope (dotted: four images)", xlabel="y, m", ylim=(-24, 10))
    y = np.arange(550, 1290, 40.0)
    excess = [error_on_slope(y, f) for f in (20, 50, 100)]
    print(f"the slope at 20 to 100 Hz, less the exact wedge: {np.min(excess):.1f} to {np.max(excess):.1f} dB")
    for degrees in (-10, -25):
        y = np.arange(550, 950, 20.0)
        excess = [error_on_slope(y, f, degrees) for f in (7.5, 50)]
        print(f"behind a crest of {-degrees}°, less the exact wedge: {np.min(excess):.1f} to {np.max(excess):.1f} dB")


def long_wall(axes):
    ours, exact = losses_behind_a_wall(20, [7.5, 31.5, 63, 100])
    print(f"20 m wall, our level less the exact: {(exact - ours).min():.1f} to {(exact - ours).max():.1f} dB")
    frequencies = np.geomspace(5, 100, 27).round(6)
    for height, colour in ((3, "tab:blue"), (10, "tab:orange")):
        ours, exact = losses_behind_a_wall(height, frequencies)
        print(
            f"{height} m wall, our loss less the exact, at",
            BEHIND,
            (ours - exact).min(0).round(1),
            (ours - exact).max(0).round(1),
        )
        axes.semilogx(frequencies, ours[:, 2], color=colour, label=f"{height} m")
        axes.semilogx(frequencies, exact[:, 2], ":", color=colour, label=f"{height} m, boundary elements")
    ticks = [5, 10, 20, 50, 100]
    axes.set(title="60 m behind a long wall", xlabel="Hz", ylabel="loss, dB", xticks=ticks, xticklabels=ticks)


def random_shadows():
    for kind in KINDS:
        errors, flagged = np.hstack([errors_in_shadow(*random_shadow(kind, seed)) for seed in range(2000, 2060)])
        errors, unflagged = np.abs(errors), np.abs(errors[flagged == 0])
        print(
            f"{kind}: 95 % within {np.percentile(errors, 95):.1f} dB; {flagged.mean():.0%} flagged;",
            f"{np.sum(unflagged > 3)} of {len(errors)} unflagged and over 3 dB, at most {unflagged.max():.1f} dB",
        )


def bridge_slopes(axes):
    ratio = np.geomspace(1, 15, 30)
    axes.plot(ratio, bridge.span_decay(ratio, 1), label="eq. 12")
    axes.plot([34.5 / 2 / 7.5, (59.1 + 98.5 / 2) / 11.3], [-5.7, -3.6], "o", label="paper: bridges D and I", **PAPER)
    print("span decay of D, I, and I as continuous:", bridge.span_decay([17.25, 49.25, 108.35], [7.5, 11.3, 11.3]))
    axes.set(title="Span sound", xlabel="distance from the joint / width", ylabel="dB per doubling")


def findings():
    with figure(11.5, 7) as fig:
        axes = fig.subplots(2, 3).ravel()
        shadow(axes[0])
        absorption(axes[1])
        long_wall(axes[2])
        hillside(axes[3], axes[4])
        bridge_slopes(axes[5])
        for panel in axes:
            panel.legend(fontsize=8)
        save(fig, "low-frequency-findings.png")


if __name__ == "__main__":
    town()
    harbour()
    findings()
    random_shadows()
