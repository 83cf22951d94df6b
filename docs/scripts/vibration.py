"""Draws docs/images/vibration.png, and prints the simulation's agreement with the paper's Table 3."""

import itertools
from pathlib import Path

import geopandas
import numpy as np
import shapely

import gismap
from gismap._publish.figures import figure
from gismap.models import vibration

IMAGE = Path(__file__).resolve().parents[1] / "images" / "vibration.png"
BOUNDS = (-150, -120, 150, 120)


def lines(*coordinates, **fields):
    return geopandas.GeoDataFrame(fields, geometry=[shapely.LineString(line) for line in coordinates], crs=6677)


def junctions():
    curve = [(-40 + 60 * np.sin(a), 20 - 60 * np.cos(a)) for a in np.linspace(0, np.pi / 2, 9)]
    roads = lines(
        [(-400, -40), (-100, -40)], [(-100, -40), *curve], [(20, 20), (20, 70), (400, 70)],
        [(-100, -400), (-100, 400)], [(90, 70), (90, -400)],
        light=[1400, 1400, 1400, 700, 500], heavy=[300, 300, 300, 120, 60], speed=[55, 55, 55, 45, 45],
    )  # fmt: skip
    return {"roads": roads.assign(roughness=3.0, soil="sand", ground_hz=15.0)}


def structures():
    deck = [(-120, 50), (120, 50)]
    roads = lines(
        deck, [(-400, 36), (400, 36)], [(-400, -70), (0, -70)], [(0, -70), (400, -70)],
        structure=["viaduct", "ground", "ground", "embankment"], height=[8, None, None, 4],
        light=[3000, 300, 1400, 1400], heavy=[900, 20, 300, 300], speed=[80, 40, 60, 60], lanes=[4, 2, 2, 2],
    )  # fmt: skip
    return {
        "roads": roads.assign(roughness=5.0, soil="sand", ground_hz=10.0),
        "bridges": lines(deck, type=["SC"], width=[16], clearance=[7], spans=["4x60"], joint_step=[30]),
    }


def draw_map(axes, layers, method, title):
    study = gismap.Study(
        layers=layers,
        grid={"cell_size": 1, "bounds": BOUNDS},
        noise={"enabled": False},
        lowfreq={"enabled": False},
        vibration={"method": method},
    )
    level = gismap.run(study).rasters["vibration_l10_day"].array
    extent = np.take(BOUNDS, [0, 2, 1, 3])
    bands = axes.contourf(level, np.arange(44, 63), cmap="BuPu", extend="both", origin="upper", extent=extent)
    for line in layers["roads"].geometry:
        axes.plot(*line.xy, color="black", linewidth=0.4)
    axes.set(title=f"{method}: {title}", xlim=extent[:2], ylim=extent[2:], aspect="equal", xlabel="m")
    return bands


def table_3_cases():
    """The formula's and the simulation's level for each of the paper's 720 cases."""
    counts = (30, 50, 70, 100, 150, 200, 250, 300, 350)
    cases = itertools.product(counts, (0.1, 0.2, 0.3, 0.4, 0.5), (35, 45, 55, 65), (2, 4, 6, 8))
    count, heavy, speed, lanes = np.array(list(cases)).T
    flows = count * 7.2 * lanes * np.array([1 - heavy, heavy])
    road = {"lanes": lanes, "speed": speed, "roughness": 2.2, "ground_hz": 15, "soil": "clay"}
    return vibration.pwri_original(*flows, **road), vibration.simulation(*flows, **road)


def main():
    formula, simulated = table_3_cases()
    error = simulated - formula
    print(f"bias {error.mean():+.2f} dB, standard deviation {error.std():.2f} dB, worst {abs(error).max():.1f} dB")
    with figure(13, 3.8) as fig:
        left, middle, right = fig.subplots(1, 3, width_ratios=[5, 5, 4])
        draw_map(left, junctions(), "pwri-original", "bends and junctions")
        bands = draw_map(middle, structures(), "pwri-2012", "piers and an embankment")
        fig.colorbar(bands, ax=middle, label="L10, dB")
        right.plot([38, 64], [38, 64], color="black", linewidth=0.6)
        right.plot(formula, simulated, ".", color="#88419d", markersize=2)
        right.set(title="The paper's 720 cases, at 5 m", xlabel="Table 3, dB", ylabel="simulation, dB", aspect="equal")
        fig.savefig(IMAGE, dpi=90)


if __name__ == "__main__":
    main()
