"""Small OpenStreetMap files, and an import that is read back."""

from xml.sax.saxutils import quoteattr

import pyogrio

from gismap._import.job import import_sources
from gismap._progress import Progress

# On the middle meridian of a UTM zone. The metres in a degree are those of WGS 84 at that latitude.
LON, LAT, EAST, NORTH = 9.0, 50.0, 71_696.0, 111_229.0


class Imported:
    def __init__(self, source, out, bounds=None):
        self.notes = {}
        import_sources([source], out, bounds, None, None, Listener(self.notes))
        self.study = out / "study.toml"
        for name, _ in pyogrio.list_layers(out / "site.gpkg"):
            layer = pyogrio.read_dataframe(out / "site.gpkg", layer=name)
            setattr(self, name, layer.set_index("id", drop=False).rename_axis(None) if "id" in layer else layer)


class Listener(Progress):
    def __init__(self, notes):
        super().__init__()
        self.notes = notes

    def warn(self, note):
        self.notes[note.message.code] = note.warning


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def degrees(x, y):
    return round(LON + x / EAST, 7), round(LAT + y / NORTH, 7)


def tags_of(tags):
    pairs = (tag.split("=", 1) for tag in tags.split("|") if tag)
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)


class Map:
    """Points are in metres, and None is a node that the file lacks. Tags are written as "a=b|c=d"."""

    def __init__(self, sign=1):
        self.sign, self.nodes, self.others = sign, {}, []

    def way(self, number, points, tags="", attributes=""):
        refs = [self.nodes.setdefault(at, self.sign * (len(self.nodes) + 1)) if at else 999_999 for at in points]
        nodes = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        self.others.append(f'<way id="{number}" {attributes}>{nodes}{tags_of(tags)}</way>')
        return self

    def relation(self, number, outer, inner, tags):
        roles = [(way, "outer") for way in outer] + [(way, "inner") for way in inner]
        members = "".join(f'<member type="way" ref="{way}" role="{role}"/>' for way, role in roles)
        self.others.append(f'<relation id="{number}">{members}{tags_of("type=multipolygon|" + tags)}</relation>')
        return self

    def elements(self):
        nodes = ['<node id="{}" lon="{}" lat="{}"/>'.format(ref, *degrees(*at)) for at, ref in self.nodes.items()]
        return nodes + self.others

    def imported(self, folder, bounds=None):
        return from_text(folder, document(self.elements()), bounds)


def document(elements):
    return '<osm version="0.6">' + "\n".join(elements) + "</osm>"


def from_text(folder, text, bounds=None):
    folder.mkdir(exist_ok=True)
    (folder / "download").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Imported(folder / "download", folder / "out", bounds)
