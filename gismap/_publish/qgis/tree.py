"""Which layers a project has, in which groups, and which of them show when it opens."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element, parse

from geopandas import GeoDataFrame

from gismap._message import Message, Text
from gismap._publish import scene_file
from gismap._publish.input_copies import FILE, KINDS, Copy, has_guesses, read_copies
from gismap._publish.input_looks import LOOKS, look_of
from gismap._publish.provenance import credit_of
from gismap._publish.qgis.guess_styles import guess_qml
from gismap._publish.qgis.input_styles import input_qml
from gismap._publish.qgis.scene_styles import scene_style
from gismap._publish.record import ComparisonRecord, Record, RunRecord, ScenarioEntry
from gismap._publish.titles import marked, model_title

_HIDDEN_INPUTS = ("zones", "terrain", "ground", "receivers")
_SHOWN_RESULTS = ("receivers", "changed_buildings")


@dataclass(frozen=True)
class Entry:
    title: Text
    source: str  # relative to the project
    geometry: str  # "Point", "Line" or "Polygon"; "" for a raster
    style: Element
    shown: bool = False
    in_degrees: bool = False
    label: str = ""  # the field that labels the features
    credit: str = ""


@dataclass(frozen=True)
class Group:
    title: Text
    members: "list[Entry | Group]"
    shown: bool = True
    expanded: bool = False
    exclusive: bool = False  # ticking one member unticks the others


def run_tree(folder: Path, record: RunRecord, copies: list[Copy], scene: Mapping[str, GeoDataFrame]) -> list[Group]:
    """From the top of the drawing to the bottom."""
    results = _Results(folder, record)
    by_model = {model: [*names, f"{model}_flags"] for model, names in record.models.items()}
    judged = [name for name in record.maps if not any(name in names for names in by_model.values())]
    maps = [
        *(_one_of(model_title(model), results.maps(names)) for model, names in by_model.items()),
        _one_of(Message("project.against_limits"), results.maps(judged)),
        *(_scenario(folder, scenario) for scenario in (record.scenarios or {}).values()),
    ]
    built: list[Entry | Group] = [_scene_layer(*layer, record.provenance.credit) for layer in scene.items()]
    return [
        Group(Message("project.results"), results.layers(), expanded=True),
        Group(Message("scene_layers.group"), built, expanded=True),
        Group(Message("project.inputs"), [_input(copy, record) for copy in copies]),
        _one_of(marked(Message("project.maps"), record), maps),
    ]


def comparison_tree(folder: Path, record: ComparisonRecord, copies: list[Copy]) -> list[Group]:
    results = _Results(folder, record)
    return [
        Group(Message("project.results"), results.layers(), expanded=True),
        Group(Message("project.inputs_after"), [_input(copy, record) for copy in copies]),
        _one_of(marked(Message("project.change"), record), results.maps(record.maps)),
    ]


def _one_of(title: Text, members: Iterable[Entry | Group]) -> Group:
    """Only one member shows at a time, at first the first: two maps would blend into colours that are in no legend."""
    filled = [member for member in members if isinstance(member, Entry) or member.members]
    ticked = [replace(member, shown=index == 0) for index, member in enumerate(filled)]
    return Group(title, ticked, expanded=True, exclusive=True)


def _scenario(folder: Path, scenario: ScenarioEntry) -> Group:
    """What it changes, its own walls and roads, and its own maps."""
    place = f"{scenario.folder}/"
    change = _Results(folder, scenario.change, f"{scenario.comparison}/")
    own = _Results(folder, scenario.record, place)
    lines = read_copies(folder / place, ("walls", "roads"))
    copies = [Copy(name, name, "Line", has_guesses(features)) for name, features in lines.items()]
    members = [*change.layers(), *(_input(copy, scenario.record, place) for copy in copies)]
    maps = [*change.maps(scenario.change.maps), *map(own.raster, scenario.change.levels)]
    members.append(_one_of(marked(Message("project.maps"), scenario.change), maps))
    return Group(Message("project.scenario", title=scenario.title), members)


def _scene_layer(name: str, features: GeoDataFrame, credit: str = "") -> Entry:
    """Only the guesses show at first: they ask for a look, and the rest would cover the inputs."""
    title, geometry, style = scene_style(name, features)
    source = f"./{scene_file.FILE}|layername={name}"
    return Entry(title, source, geometry, style, shown=name == "guesses", credit=credit)


def _input(copy: Copy, record: Record, place: str = "") -> Entry:
    source = f"./{place}{FILE}|layername={copy.table}"
    look = look_of(copy.layer, KINDS.index(copy.geometry))
    style = guess_qml(copy.layer) if copy.has_guesses else input_qml(look, copy.geometry)
    credit = credit_of(record.inputs, copy.layer) if isinstance(record, RunRecord) else record.provenance.credit
    return Entry(
        _input_title(copy), source, copy.geometry, style, shown=copy.layer not in _HIDDEN_INPUTS, credit=credit
    )


def _input_title(copy: Copy) -> Text:
    title = LOOKS[copy.layer].title
    if copy.table == copy.layer:
        return title
    return {
        "Point": Message("project.points_of", layer=title),
        "Line": Message("project.lines_of", layer=title),
        "Polygon": Message("project.polygons_of", layer=title),
    }[copy.geometry]


@dataclass(frozen=True)
class _Results:
    """The files of one record. Each takes the style that lies beside it."""

    folder: Path  # the project's
    record: Record
    place: str = ""  # of the record's folder within the project's, with a slash at its end

    def layers(self) -> list[Entry | Group]:
        """Points above polygons. A GeoJSON file without features has no geometry type for QGIS to style."""
        entries: list[Entry | Group] = []
        for name, layer in sorted(self.record.layers.items(), key=lambda item: item[1].geometry != "Point"):
            if not layer.features:
                continue
            entry = self._vector(layer.title, layer.file, layer.geometry)
            if name == "receivers" and layer.column:
                level = self.record.maps[layer.column].title if layer.column in self.record.maps else layer.column
                entry = replace(entry, title=Message("project.coloured_by", layer=layer.title, level=level), label="id")
            entries.append(replace(entry, shown=name in _SHOWN_RESULTS))
        return entries

    def maps(self, names: Iterable[str]) -> list[Entry | Group]:
        maps = {name: self.record.maps[name] for name in names if name in self.record.maps}
        contours = [
            self._vector(Message("project.contours_of", map=entry.title), entry.contours, "Polygon")
            for entry in maps.values()
            if entry.contours and entry.highest is not None
        ]
        return [*map(self.raster, maps), _one_of(Message("project.contours"), contours)]

    def raster(self, name: str) -> Entry:
        entry = self.record.maps[name]
        style = self._style(entry.file)
        title = entry.title
        if entry.bands:
            drawn = int(style.findall(".//rasterrenderer")[0].attrib["band"])
            title = Message("project.one_band_of", map=title, band=entry.bands[drawn - 1])
        return Entry(title, f"./{self.place}{entry.file}", "", style, credit=self.record.provenance.credit)

    def _vector(self, title: Text, file: str, geometry: str) -> Entry:
        credit = self.record.provenance.credit
        return Entry(title, f"./{self.place}{file}", geometry, self._style(file), in_degrees=True, credit=credit)

    def _style(self, file: str) -> Element:
        return parse((self.folder / self.place / file).with_suffix(".qml")).getroot()
