"""Draws the pictures of docs/methods/percentiles.md and prints the figures of its comparisons. It takes about 20 s."""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from gismap.models import asj, impedance
from gismap.models.percentiles import Lane, exact_levels, gap_l50

IMAGES = Path(__file__).resolve().parents[1] / "images"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"
X = 2 * np.sinh(np.linspace(-8, 8, 2001))  # to 3 km each way, and finest near the receiver
ROAD_WIDTH = 5.0


def free_field(distance, x=X):
    return 89 - 10 * np.log10(x**2 + distance**2)


def over_ground(field_width, **layout):
    """The impedance model's pattern; its excess over plain spreading is smooth, so few places serve."""
    distance = np.hypot(ROAD_WIDTH + field_width, 1.2)
    along = distance * np.sinh(np.linspace(0, np.arcsinh(X[-1] / distance), 14))
    excess = impedance.level_pattern(97, along, ROAD_WIDTH, field_width, **layout) - free_field(distance, along)
    return free_field(distance) + np.interp(np.arcsinh(np.abs(X) / distance), np.arcsinh(along / distance), excess)


def exact_l50(lanes):
    return float(exact_levels(lanes, 50))


def save(figure, name):
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.savefig(IMAGES / name, dpi=90)


def papers_experiment():
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    left.plot(X, free_field(25), "--", color=GREY, label="spreading alone")
    for barrier, colour in ((0, BLUE), (1, GREEN), (3, ORANGE)):
        label = f"{barrier} m barrier" if barrier else "no barrier"
        cases = []
        for width, resistivity in product((2, 20, 75), (75, 300, 1250)):
            pattern = over_ground(width, field_resistivity=resistivity, barrier_height=barrier)
            if (width, resistivity) == (20, 300):
                left.plot(X, pattern, color=colour, label=label)
            for spacing, heavy in product((20, 50, 100, 200), (0, 0.2, 0.5)):
                lane = Lane(X, pattern, spacing, heavy)
                cases.append((exact_l50(lane), gap_l50(lane) - exact_l50(lane), spacing))
        level, error, spacing = np.transpose(cases)
        right.plot(level, error, ".", color=colour, label=label)
        print(
            f"{label}: {len(error)} cases, mean {error.mean():+.2f}, {error.min():+.2f} to {error.max():+.2f} dB, "
            f"{np.mean(np.abs(error) <= 1):.0%} within 1 dB;",
            {int(s): round(float(np.abs(error[spacing == s]).max()), 2) for s in set(spacing)},
        )
    left.set(xlim=(-200, 200), ylim=(15, 65), xlabel="Place on the road, m", ylabel="Level, dB(A)")
    left.set_title("One vehicle, 25 m away beyond 20 m of grass")
    left.legend(ncols=2, loc="lower center", frameon=False)
    right.axhspan(-1, 1, color=GREY, alpha=0.12)
    right.set(
        ylim=(-2, 2),
        xlabel="Exact L50, dB(A)",
        ylabel="Gap model less exact, dB",
        title="All grounds, distances and traffic",
    )
    save(figure, "percentiles-experiment.png")


def adding_lanes():
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", sharey=True)
    distances = np.geomspace(2, 200, 21)
    for axes, count in zip(panels, (2, 4), strict=True):
        roads = [[Lane(X, free_field(d + 3.5 * lane), 100, 0.2) for lane in range(count)] for d in distances]
        exact, gap = (np.array([level(road) for road in roads]) for level in (exact_l50, gap_l50))
        added = np.array([10 * np.log10(sum(10 ** (gap_l50(lane) / 10) for lane in road)) for road in roads])
        axes.semilogx(distances, exact, "o", color=GREY, label="exact")
        axes.semilogx(distances, gap, color=BLUE, label="gap model, lanes pooled")
        axes.semilogx(distances, added, "--", color=ORANGE, label="each lane's L50, added by energy")
        axes.set_xticks([2, 5, 10, 20, 50, 100, 200], ["2", "5", "10", "20", "50", "100", "200"])
        axes.set(xlabel="Distance from the nearest lane, m", title=f"{count} lanes")
        print(
            f"{count} lanes at 2, 20, 200 m: added",
            (added - exact)[::10].round(1),
            "pooled",
            (gap - exact)[::10].round(1),
        )
    panels[0].set_ylabel("L50, dB(A)")
    panels[0].legend(frameon=False)
    save(figure, "percentiles-lanes.png")


def failures():
    x = np.sort(np.concatenate([X, [25, 25 + 1e-6, 45, 45 + 1e-6]]))
    cases = {
        "Wall with an opening": (free_field(30, x) - 18 * ((x <= 25) | (x > 45)), ORANGE),
        "Wall that ends at 25 m": (free_field(30, x) - 18 * (x <= 25), GREEN),
        "Free field": (free_field(30, x), BLUE),
    }
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    spacings = np.geomspace(5, 500, 41)
    for (label, (pattern, colour)), width in zip(cases.items(), (4, 2.5, 1), strict=True):
        lane = Lane(x, pattern, 50, 0.2)
        lanes = [replace(lane, spacing=spacing) for spacing in spacings]
        errors = np.array([gap_l50(each) - exact_l50(each) for each in lanes])
        left.plot(x, pattern, color=colour, label=label, linewidth=width)
        right.semilogx(spacings, errors, color=colour)
        print(f"{label}: {errors[20]:+.1f} dB at 50 m spacing, at most {errors.max():+.1f}")
    left.set(xlim=(-150, 150), ylim=(18, 62), xlabel="Place on the road, m", ylabel="Level, dB(A)")
    left.set_title("One vehicle, 30 m away")
    left.legend(loc="lower center", frameon=False)
    right.axhspan(-1, 1, color=GREY, alpha=0.12)
    right.set_xticks([5, 10, 20, 50, 100, 200, 500], ["5", "10", "20", "50", "100", "200", "500"])
    right.set(xlabel="Mean spacing of vehicles, m", ylabel="Gap model less exact, dB", title="Error of L50")
    save(figure, "percentiles-failure.png")


def wave_ground_effect(distance, first, second, resistivity):
    over = partial(impedance.uniform_ground, distance=distance, source_height=first, receiver_height=second)
    soft, rigid = (impedance.weighted_gain(partial(over, resistivity=kind)) for kind in (resistivity, np.inf))
    return soft - rigid


def ground_tables():
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained", sharey=True)
    distance = np.geomspace(10, 200, 30)
    heights = [(0, 1.2), (0, 4.2), (3, 1.2), (0.6, 0.6), (1.2, 1.2), (2, 2)]
    for axes, (cover, resistivity) in zip(panels, (("soft", 75), ("grass", 300), ("hard", 1250)), strict=True):
        table = np.array([np.maximum(asj.ground_effect(cover, *pair, distance), -30) for pair in heights])
        wave = np.array([wave_ground_effect(distance, *pair, resistivity) for pair in heights])
        for row, colour in enumerate((BLUE, ORANGE, GREEN)):
            axes.semilogx(distance, table[row], color=colour, label="{:g} and {:g} m high".format(*heights[row]))
            axes.semilogx(distance, wave[row], "--", color=colour)
        axes.set_xticks([10, 20, 50, 100, 200], ["10", "20", "50", "100", "200"])
        axes.set(xlabel="Distance, m", title=f"{cover}, {resistivity} kPa s/m²")
        for name, error in (
            ("10 to 50 m", (table - wave)[:, distance < 50]),
            ("50 to 200 m", (table - wave)[:, distance >= 50]),
        ):
            print(f"{cover}, {name}: mean {error.mean():+.1f}, {error.min():+.1f} to {error.max():+.1f} dB")
    panels[0].set_ylabel("Level less that over rigid ground, dB")
    panels[2].legend(title="solid: ASJ; dashed: wave", frameon=False)
    save(figure, "percentiles-ground.png")


def ground_beside_a_road():
    widths = np.array([10, 20, 50, 100, 200])
    for cover, resistivity in (("soft", 75), ("grass", 300), ("hard", 1250)):
        errors = []
        for width, height in product(widths, (1.2, 4.2)):
            wave = impedance.level_pattern(
                0, 0, ROAD_WIDTH, width, field_resistivity=resistivity, receiver_height=height
            )
            rigid = asj.point_level(0, np.hypot(ROAD_WIDTH + width, height))
            at_edge = height * ROAD_WIDTH / (ROAD_WIDTH + width)
            errors.append(
                max(asj.ground_effect(cover, at_edge, height, np.hypot(width, height - at_edge)), -30) - (wave - rigid)
            )
        print(f"{cover} beside a road: mean {np.mean(errors):+.1f}, {min(errors):+.1f} to {max(errors):+.1f} dB")


def distant_traffic():
    near = X[np.abs(X) < 500]
    for spacing in (20, 200):
        short, long = (Lane(x, free_field(10, x), spacing, 0.2) for x in (np.r_[-500, near, 500], X * 5000 / X[-1]))
        print(f"spacing {spacing} m, beyond 500 m:", (exact_levels(long) - exact_levels(short)).round(2))


if __name__ == "__main__":
    papers_experiment()
    adding_lanes()
    failures()
    ground_tables()
    ground_beside_a_road()
    distant_traffic()
