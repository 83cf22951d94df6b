"""The ISO/TR 17534-4 cases as ordinary studies, run by the command."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from gismap._cli import main
from tests.scenes import layer, lines, points

A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
BANDS = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
NAMES = [f"TC{n:02}" for n in range(1, 29) if n not in (4, 9, 13, 17, 19, 25)]
ROUNDED = ("TC12", "TC14")
# The case notes' guess at the octagon of TC12 and TC14 before it was rounded.
UNROUNDED = {11: 10.96, 12: 11.96, 18: 18.04, 19: 19.04}


def load(folder, name, unround=False):
    case = json.loads((folder / "iso-17534-4" / f"{name}.json").read_text())
    if unround:
        corners = np.array(case["buildings"][0]["footprint_xy"])
        for axis in (0, 1):
            for end in (corners[:, axis].argmin(), corners[:, axis].argmax()):
                corners[end, axis] = UNROUNDED[corners[end, axis]]
        case["buildings"][0]["footprint_xy"] = corners.tolist()
    return case


def _absorption(things):
    return {
        f"absorption_{hz}": [(thing["absorption"] or [0] * 8)[at] for thing in things] for at, hz in enumerate(BANDS)
    }


def layers_of(case):
    power = {f"lw_{hz}": float(level) for hz, level in zip(BANDS, case["source"]["Lw"], strict=True)}
    layers = {"noise_sources": points(case["source"]["xyz"], **power), "receivers": points(case["receiver"]["xyz"])}
    if walls := case["walls"]:
        layers["walls"] = lines(*(wall["top_xyz"] for wall in walls), **_absorption(walls))
    if buildings := case["buildings"]:
        roofs = [shapely.force_3d(shapely.Polygon(each["footprint_xy"]), each["roof_z"]) for each in buildings]
        layers["buildings"] = layer(roofs, **_absorption(buildings))
    if areas := case["ground"]["polygons"]:
        layers["ground"] = layer([shapely.Polygon(area["xy"]) for area in areas], g=[area["G"] for area in areas])
    if triangles := case["terrain"]["triangles"]:
        layers["terrain"] = layer([shapely.Polygon(corners) for corners in triangles])
    return layers


def deviations(case, folder, lateral=True):
    """Ours less the reference, by band."""
    settings, entries = case["settings"], []
    for name, data in layers_of(case).items():
        data.to_file(folder / f"{name}.geojson")
        z = "" if name in ("ground", "terrain") else ', z = "elevation"'
        entries.append(f'{name} = {{ path = "{name}.geojson"{z} }}')
    (folder / "study.toml").write_text(
        "[layers]\n"
        + "\n".join(entries)
        + f"""
[grid]
enabled = false
[site]
ground = {case["ground"]["default_G"]}
temperature = {settings["temperature_c"]}
humidity = {settings["humidity_pct"]}
[noise]
method = "cnossos"
bands = true
max_distance = 2000
favourable = {settings["p_favourable"]}
reflections = {settings["reflection_order"]}
lateral_diffraction = {str(lateral and settings["lateral_diffraction"]).lower()}
"""
    )
    with pytest.raises(SystemExit) as stopped:
        main(["run", str(folder)])
    assert not stopped.value.code
    row = pd.read_csv(folder / "out" / "receivers.csv").iloc[0]
    levels = np.array([row[f"noise_leq_day_{hz}"] for hz in BANDS])
    return levels + A_WEIGHTS - case["expected"]["LA" if lateral else "LA_without_lateral"]


def page(cases, found):
    """docs/methods/iso-cases.md, from the cases and their deviations by name."""
    rows = [
        f"| {name} | {cases[name]['title']} | " + " | ".join(f"{round(d, 2) + 0:+.2f}" for d in found[name]) + " |"
        for name in found
    ]
    return _INTRODUCTION + "\n".join(rows) + "\n"


def all_cases(folder):
    """By name. TC12 and TC14 come twice: as given, and with the octagon unrounded."""
    cases = {}
    for name in NAMES:
        cases[name] = load(folder, name)
        if name in ROUNDED:
            cases[f"{name}*"] = load(folder, name, unround=True)
    return cases


_INTRODUCTION = """\
# The ISO/TR 17534-4 cases

<!-- Made by docs/scripts/iso_cases.py. -->

Each case is run as an ordinary study through `gismap run`, with `method = "cnossos"`. The table gives gismap's
long-term level less the reference, in dB, for all paths together. The criterion is 0.1 dB in every octave band.

**The reference values are second-hand.** They are those that NoiseModelling (commit 35d2da1b) holds for the cases; the
ISO report itself was not available, and neither were 6 of its 28 cases. So this is no declaration of conformity.

The octagon of TC12 and TC14 looks rounded to 0.1 m in that source, and an independent calculation from it is also 0.08
and 0.10 dB off. The rows with * move four corners by 4 cm, to a guess at the unrounded octagon.

| Case | Scene | 63 | 125 | 250 | 500 | 1000 | 2000 | 4000 | 8000 |
|---|---|--:|--:|--:|--:|--:|--:|--:|--:|
"""
