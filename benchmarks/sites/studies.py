"""A site as layers, as a study, and as a study's folder."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import shapely
from geopandas import GeoDataFrame

import gismap
from benchmarks.sites.records import Line, Site

CRS = "EPSG:6677"


def layers_of(site: Site) -> dict[str, GeoDataFrame]:
    """On the map, by the names that a study gives them."""

    def layer(shapes: list[shapely.Geometry], rows: list[dict[str, Any]], *, z: bool = False) -> GeoDataFrame:
        placed = shapely.transform(shapes, site.on_map, include_z=z) if shapes else []
        return GeoDataFrame(rows, index=range(len(shapes)), geometry=placed, crs=CRS).dropna(axis=1, how="all")

    def lines(features: list[Line], letter: str, *, z: bool = False) -> GeoDataFrame:
        rows = [{"id": f"{letter}{number}", **line.fields} for number, line in enumerate(features, 1)]
        for row in rows:
            if row.get("spans"):
                row["spans"] = "; ".join(f"{span:.2f}" for span in row["spans"])
        return layer([shapely.LineString(line.xyz) for line in features], rows, z=z)

    receivers = [{"id": f"P{number}", "height": height} for number, height in enumerate(site.receivers[:, 2], 1)]
    layers = {
        "terrain": layer(site.terrain, [{"id": f"T{number}"} for number in range(len(site.terrain))], z=True),
        "roads": lines(site.roads, "R", z=site.levels == "z"),
        "bridges": lines(site.bridges, "B", z=site.bridges_have_z),
        "walls": lines(site.walls, "W"),
        "buildings": layer([house for house, _ in site.houses], [{"height": height} for _, height in site.houses]),
        "zones": layer([zone for zone, _ in site.zones], [{"area_type": kind} for _, kind in site.zones]),
        "receivers": layer(list(shapely.points(site.receivers[:, :2])), receivers),
    }
    return {name: features for name, features in layers.items() if len(features)}


def study_of(
    site: Site,
    noise: str = "asj",
    vibration: str = "pwri-2012",
    *,
    limits: bool = True,
    layers: dict[str, GeoDataFrame] | None = None,
) -> gismap.Study:
    """Receivers only. `layers` saves making them again for a second study of one site."""
    sources = {name: {"data": data, **_layer_keys(site, name)} for name, data in (layers or layers_of(site)).items()}
    return gismap.Study(crs=CRS, layers=sources, grid={"enabled": False}, **_settings(noise, vibration, limits=limits))


def write_study(site: Site, folder: str | Path, noise: str = "asj", vibration: str = "pwri-2012") -> Path:
    """`study.toml`, which also maps the site in cells of 4 m, and `site.gpkg`. Returns the first."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.gpkg").unlink(missing_ok=True)
    layers = layers_of(site)
    tables = {}
    for name, features in layers.items():
        features.to_file(folder / "site.gpkg", layer=name)
        tables[f"layers.{name}"] = {"path": "site.gpkg", "layer": name, **_layer_keys(site, name)}
    bounds = shapely.union_all(layers["roads"].geometry).buffer(60).bounds
    tables["grid"] = {"cell_size": 4, "bounds": [4 * round(bound / 4) for bound in bounds]}
    text = [f"# {site.description}"]
    text += [f"# gismap section . --from {a[0]} {a[1]} --to {b[0]} {b[1]}" for a, b in site.cuts]
    text += [f'name = "site {site.seed}"', f'crs = "{CRS}"']
    for table, keys in (tables | _settings(noise, vibration, limits=True)).items():
        text += ["", f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    path = folder / "study.toml"
    path.write_text("\n".join(text) + "\n", encoding="utf-8")
    return path


def _settings(noise: str, vibration: str, *, limits: bool) -> dict[str, dict[str, Any]]:
    return {
        "noise": {"method": noise, "max_distance": 300},
        "vibration": {"method": vibration, "max_distance": 200},  # so that no receiver is at the rim of the map
        "lowfreq": {"enabled": False},
        "assessment": {"enabled": limits, "limits": "japan", "facades": "none", "setback_roads": 0},
    }


def _layer_keys(site: Site, name: str) -> dict[str, Any]:
    if (name == "roads" and site.levels == "z") or (name == "bridges" and site.bridges_have_z):
        return {"z": "elevation"}
    if name == "terrain" and site.accuracy and _takes_accuracy():
        return {"accuracy": site.accuracy}
    return {}


@cache
def _takes_accuracy() -> bool:
    try:
        gismap.Study(layers={"terrain": {"path": "terrain.tif", "accuracy": 0.15}})
    except ValueError:
        return False
    return True
