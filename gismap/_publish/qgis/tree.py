"""Which layers a project has, in which groups, and which of them show when it opens."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element, parse

from gismap._publish.input_copies import FILE, Copy, read_copies
from gismap._publish.input_looks import LOOKS
from gismap._publish.qgis.input_styles import input_qml
from gismap._publish.records import MODEL_TITLES, Record, ScenarioRecords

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
    exclusive: bool = False  # ticking one member unticks the others


def run_tree(folder: Path, record: Record, copies: list[Copy], scenarios: list[ScenarioRecords]) -> list[Group]:
    """From the top of the drawing to the bottom."""
    results = _Results(folder, record)
    by_model = {model: [*names, f"{model}_flags"] for model, names in record["models"].items()}
    judged = [name for name in record["maps"] if not any(name in names for names in by_model.values())]
    maps = [
        *(_one_of(MODEL_TITLES.get(model, model), results.maps(names)) for model, names in by_model.items()),
        _one_of("Against the limits", results.maps(judged)),
        *(_scenario(folder, scenario) for scenario in scenarios),
    ]
    return [
        Group("Results", results.layers(), expanded=True),
        Group("Inputs", [*map(_input, copies)]),
        _one_of("Maps", maps),
    ]


def comparison_tree(folder: Path, record: Record, copies: list[Copy]) -> list[Group]:
    results = _Results(folder, record)
    return [
        Group("Results", results.layers(), expanded=True),
        Group("Inputs, after", [*map(_input, copies)]),
        _one_of("Change, after minus before", results.maps(record["maps"])),
    ]


def _one_of(title: str, members: Iterable[Entry | Group]) -> Group:
    """Only one member shows at a time, at first the first: two maps would blend into colours that are in no legend."""
    filled = [member for member in members if isinstance(member, Entry) or member.members]
    ticked = [replace(member, shown=index == 0) for index, member in enumerate(filled)]
    return Group(title, ticked, expanded=True, exclusive=True)


def _scenario(folder: Path, scenario: ScenarioRecords) -> Group:
    place = f"{scenario.entry['folder']}/"
    change = _Results(folder, scenario.comparison, f"{scenario.entry['comparison']}/")
    own = _Results(folder, scenario.record, place)
    lines = read_copies(folder / place, ("walls", "roads"))
    maps = [*change.maps(scenario.comparison["maps"]), *map(own.raster, scenario.entry["maps"])]
    members = [*change.layers(), *(_input(Copy(name, name, "Line"), place) for name in lines)]
    return Group(f"Scenario: {scenario.entry['title']}", members + [_one_of("Maps", maps)] * bool(maps))


def _input(copy: Copy, place: str = "") -> Entry:
    look = LOOKS[copy.layer]
    title = look.title if copy.table == copy.layer else f"{look.title}, {copy.geometry.lower()}s"
    source, shown = f"./{place}{FILE}|layername={copy.table}", copy.layer not in _HIDDEN_INPUTS
    return Entry(title, source, copy.geometry, input_qml(look, copy.geometry), shown)


@dataclass(frozen=True)
class _Results:
    """Each result takes the style that lies beside it."""

    folder: Path
    record: Record
    place: str = ""

    def layers(self) -> list[Entry | Group]:
        """Points above polygons. A GeoJSON file without features has no geometry type for QGIS to style."""
        maps, entries = self.record["maps"], list[Entry | Group]()
        for name, layer in sorted(self.record["layers"].items(), key=lambda item: item[1]["geometry"] != "Point"):
            title, label, column = layer["title"], "", layer["column"]
            if name == "receivers" and column:
                title, label = f"{title}: {maps[column]['title'] if column in maps else column}", "id"
            if layer["features"]:
                entries.append(self._vector(title, layer["file"], layer["geometry"], name in _SHOWN_RESULTS, label))
        return entries

    def maps(self, names: Iterable[str]) -> list[Entry | Group]:
        maps = {name: self.record["maps"][name] for name in names if name in self.record["maps"]}
        contours = [
            self._vector(f"{entry['title']}, contours", entry["contours"], "Polygon")
            for entry in maps.values()
            if entry["contours"] and entry["highest"] is not None
        ]
        return [*map(self.raster, maps), _one_of("Contours", contours)]

    def raster(self, name: str) -> Entry:
        entry = self.record["maps"][name]
        style, title = self._style(entry["file"]), entry["title"]
        if entry["bands"]:
            band = int(style.findall(".//rasterrenderer")[0].attrib["band"])
            title += f" ({entry['bands'][band - 1]} Hz is drawn)"
        return Entry(title, f"./{self.place}{entry['file']}", "", style)

    def _vector(self, title: str, file: str, geometry: str, shown: bool = False, label: str = "") -> Entry:
        return Entry(title, f"./{self.place}{file}", geometry, self._style(file), shown, True, label)

    def _style(self, file: str) -> Element:
        return parse((self.folder / self.place / file).with_suffix(".qml")).getroot()
