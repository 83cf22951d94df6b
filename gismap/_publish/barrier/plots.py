"""The pictures of `gismap barrier`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from gismap._barrier.design import Design, Field
from gismap._barrier.section_file import SectionFile
from gismap._publish.figures import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 6
_DPI = 110
_MARKERS = "osD^vP*Xph<"


def plot_spectra(designs: Sequence[Design], path: Path) -> None:
    """A panel for each receiver, with a line for each section."""
    panels = min(max(len(design.file.receivers) for design in designs), MOST_PANELS)
    with figure(9, 0.6 + max(2.8, 0.5 + 0.36 * len(designs)) * panels) as picture:
        _draw_spectra(list(picture.subplots(panels, 1, sharex=True, sharey=True, squeeze=False)[:, 0]), designs)
        picture.savefig(path, dpi=_DPI)


def _draw_spectra(axes: list["Axes"], designs: Sequence[Design]) -> None:
    for receiver, panel in enumerate(axes):
        lines, labels, places = [], [], set()
        for number, design in enumerate(designs):
            if receiver < len(design.file.receivers):
                order = np.argsort(design.frequencies)
                lines += panel.semilogx(
                    np.array(design.frequencies)[order],
                    design.losses[order, receiver],
                    color=f"C{number % 10}",
                    marker=_MARKERS[number % len(_MARKERS)],
                    markersize=4,
                    linestyle=":" if design.file.frequencies else "-",
                )
                labels.append(design.file.name[:40] + _figures(design, receiver))
                places.add(design.file.receivers[receiver])
        place = "x = {:g} m, height {:g} m".format(*places.pop()) if len(places) == 1 else "placed differently"
        panel.set_title(f"Receiver {receiver + 1}: {place}", loc="left", fontsize=10)
        panel.set_ylabel("Insertion loss, dB")
        panel.axhline(0, color="black", linewidth=0.6)
        panel.grid(alpha=0.3)
        panel.legend(lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8, frameon=False)
    shown = sorted({hz for design in designs for hz in design.frequencies})
    ticks = [hz for hz in 1000 * 2.0 ** np.arange(-10, 11) if shown[0] <= hz <= shown[-1]]
    ticks = ticks if len(ticks) > 2 else sorted({shown[0], shown[-1], *ticks})
    axes[-1].set_xticks(ticks, [f"{hz:g}" if hz >= 100 else f"{hz:.3g}" for hz in ticks])
    axes[-1].minorticks_off()
    axes[-1].set_xlabel("Frequency, Hz")


def plot_fields(file: SectionFile, loss: Field, level: Field, path: Path) -> None:
    shape = min(loss.heights[-1] / (loss.x[-1] - loss.x[0]), 0.8)
    with figure(9, 1.4 + 2 * 7.6 * shape) as picture:
        upper, lower = picture.subplots(2, 1, sharex=True, sharey=True)
        _draw(upper, file, loss, np.array([-3, -1, 1, *range(3, 25, 3)]), "YlGnBu")
        _draw(lower, file, level, np.arange(-42, 7, 6), "YlOrRd")
        lower.set_xlabel("x, m.   Star: source.   Circles: receivers.   Green sides absorb.")
        picture.suptitle(file.name[:80])
        picture.savefig(path, dpi=_DPI)


def _figures(design: Design, receiver: int) -> str:
    values = {"road": design.road_losses[receiver], "chart": design.chart_losses[receiver]}
    parts = [f"{label} {value:.1f} dB" for label, value in values.items() if np.isfinite(value)]
    return "\n" + ", ".join(parts) if parts else ""


def _draw(panel: "Axes", file: SectionFile, field: Field, steps: np.ndarray, colours: str) -> None:
    # Cells inside the barrier borrow their neighbour's value, so that the colours reach the outline that covers them.
    nearest = ndimage.distance_transform_edt(np.isnan(field.levels), return_distances=False, return_indices=True)
    filled = panel.contourf(field.x, field.heights, field.levels[tuple(nearest)], steps, cmap=colours, extend="both")
    panel.figure.colorbar(filled, cax=panel.inset_axes((1.02, 0, 0.02, 1)), label="dB")
    outline = np.array(file.section.outline)
    panel.fill(*outline.T, facecolor="0.35", edgecolor="black", linewidth=0.6)
    for side, lining in enumerate(file.section.linings):
        if any(alpha > 0 for _, alpha in lining):
            panel.plot(*outline[side : side + 2].T, color="limegreen", linewidth=1.8)
    limits = (field.x[0], field.x[-1]), (0, field.heights[-1])
    for number, (x, height) in enumerate(np.array([file.source, *file.receivers])):
        if limits[0][0] <= x <= limits[0][1] and height <= limits[1][1]:
            marker, size = ("o", 6) if number else ("*", 13)
            panel.plot(x, height, marker, color="white", markeredgecolor="black", markersize=size, clip_on=False)
            if number:
                panel.annotate(str(number), (x, height), (5, 4), textcoords="offset points", fontsize=9)
    panel.set(xlim=limits[0], ylim=limits[1], aspect="equal", ylabel="Height, m")
    panel.set_title(field.title, loc="left", fontsize=10)
