"""Which layers a project has, in which groups, and which of them show when it opens."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, parse

from gismap._publish.input_copies import FILE, Copy
from gismap._publish.input_looks import LOOKS
from gismap._publish.qgis.input_styles import input_qml
from gismap._publish.records import MODEL_TITLES, Record, ScenarioRecords, leading_map

_HIDDEN_INPUTS = ("zones", "terrain", "ground", "receivers")
_SHOWN_RESULTS = ("receivers", "changed_buildings")


@dataclass(frozen=True)
class Entry:
    title: str
    source: str  # relative to the project
    geometry: str  # "Point", "Line" or "Polygon"; "" for a raster
    style: Element
    shown: bool = False
    in_degrees: bool = False
    label: str = ""  # a field


@dataclass(frozen=True)
class Group:
    title: str
    members: "list[Entry | Group]"
    shown: bool = True
    expanded: bool = False


def run_tree(folder: Path, record: Record, copies: list[Copy], scenarios: list[ScenarioRecords]) -> list[Group]:
    """From the top of the drawing to the bottom."""
    results, leading = _Results(folder, record), leading_map(record)
    by_model = {model: [*names, f"{model}_flags"] for model, names in record["models"].items()}
    judged = [name for name in record["maps"] if not any(name in names for names in by_model.values())]
    return [
        Group("Receivers and buildings", [*results.layers(set(record["layers"]) - {"exceedance"})], expanded=True),
        Group("Inputs", [*map(_input, copies)], expanded=True),
        *(_scenario(folder, scenario) for scenario in scenarios),
        Group("Assessment", [*results.layers(["exceedance"]), *results.maps(judged)]),
        # The leading map is in the last group, so that any other covers it when ticked.
        *(
            Group(MODEL_TITLES.get(model, model), results.maps(names, leading), expanded=leading in names)
            for model, names in reversed(by_model.items())
        ),
    ]


def comparison_tree(folder: Path, record: Record, copies: list[Copy]) -> list[Group]:
    results = _Results(folder, record)
    return [
        Group("Buildings", [*results.layers(record["layers"])], expanded=True),
        Group("Inputs, after", [*map(_input, copies)], expanded=True),
        Group("Change, after minus before", results.maps(record["maps"], leading_map(record)), expanded=True),
    ]


def _scenario(folder: Path, scenario: ScenarioRecords) -> Group:
    change = _Results(folder, scenario.comparison, f"{scenario.entry['comparison']}/")
    own = _Results(folder, scenario.record, f"{scenario.entry['folder']}/")
    members: list[Entry | Group] = [
        *change.layers(scenario.comparison["layers"]),
        Group("Change", change.maps(scenario.comparison["maps"], leading_map(scenario.comparison))),
        Group("Levels", [own.raster(name) for name in scenario.entry["maps"]]),
    ]
    return Group(f"Scenario: {scenario.entry['title']}", members, shown=False)


def _input(copy: Copy) -> Entry:
    look = LOOKS[copy.layer]
    title = look.title if copy.table == copy.layer else f"{look.title}, {copy.geometry.lower()}s"
    source, shown = f"./{FILE}|layername={copy.table}", copy.layer not in _HIDDEN_INPUTS
    return Entry(title, source, copy.geometry, input_qml(look, copy.geometry), shown)


@dataclass(frozen=True)
class _Results:
    """Each result takes the style that lies beside it."""

    folder: Path
    record: Record
    place: str = ""

    def layers(self, names: Iterable[str]) -> list[Entry]:
        """Points above polygons. A GeoJSON file without features has no geometry type for QGIS to style."""
        wanted, maps = set(names), self.record["maps"]
        entries = []
        for name, layer in self.record["layers"].items():
            if name in wanted and layer["features"]:
                level = maps[layer["column"]]["title"] if layer["column"] in maps else layer["column"]
                title = f"{layer['title']}: {level}" if name in ("receivers", "facades") and level else layer["title"]
                label = "id" if name == "receivers" else ""
                entries.append(self._vector(title, layer["file"], layer["geometry"], name in _SHOWN_RESULTS, label))
        return sorted(entries, key=lambda entry: entry.geometry != "Point")

    def maps(self, names: Iterable[str], shown: str | None = None) -> list[Entry | Group]:
        maps = {name: self.record["maps"][name] for name in names if name in self.record["maps"]}
        contours: list[Entry | Group] = [
            self._vector(f"{entry['title']}, contours", entry["contours"], "Polygon")
            for entry in maps.values()
            if entry["contours"] and entry["highest"] is not None
        ]
        rasters = [self.raster(name, name == shown) for name in sorted(maps, key=lambda name: name == shown)]
        return [Group("Contours", contours), *rasters]

    def raster(self, name: str, shown: bool = False) -> Entry:
        entry = self.record["maps"][name]
        style, title = self._style(entry["file"]), entry["title"]
        if entry["bands"]:
            band = int(style.findall(".//rasterrenderer")[0].attrib["band"])
            title += f" ({entry['bands'][band - 1]} Hz is drawn)"
        return Entry(title, f"./{self.place}{entry['file']}", "", style, shown)

    def _vector(self, title: str, file: str, geometry: str, shown: bool = False, label: str = "") -> Entry:
        return Entry(title, f"./{self.place}{file}", geometry, self._style(file), shown, True, label)

    def _style(self, file: str) -> Element:
        return parse((self.folder / self.place / file).with_suffix(".qml")).getroot()
