"""Small files in Japan's formats, and an import of them that can be read back."""

import tomllib

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer

from gismap._cli import main
from gismap._import.job import import_sources
from gismap._progress import Progress

LON, LAT = 139.7, 35.65
EAST, NORTH = 1 / 90_560, 1 / 110_953  # degrees in a metre there


class Study(Progress):
    def __init__(self, out, *sources, bounds=None):
        self.folder, self.said = out, {}
        import_sources(sources, out, bounds, None, None, self)

    def warn(self, note):
        self.said.setdefault(note.message.code, []).append(note.message)

    def one(self, code):
        (message,) = self.said[code]
        return message

    def count(self, code):
        return self.one(code).values["count"]

    def layer(self, name):
        return geopandas.read_file(self.folder / "site.gpkg", layer=name).to_crs(4326)

    def feature_at(self, name, lat, lon):
        layer = self.layer(name)
        ((_, found),) = layer[layer.intersects(shapely.Point(lon, lat))].iterrows()
        return found

    def raster(self):
        with rasterio.open(self.folder / "terrain.tif") as raster:
            return raster.read(1), raster.transform, raster.crs

    def z_at(self, lat, lon):
        z, transform, crs = self.raster()
        place = Transformer.from_crs(4326, crs.to_wkt(), always_xy=True).transform(lon, lat)
        return z[rasterio.transform.rowcol(transform, *place)]

    def draw_road(self):
        """Across the middle of the map."""
        settings = tomllib.loads((self.folder / "study.toml").read_text(encoding="utf-8"))
        x, y = np.reshape(settings["grid"]["bounds"], (2, 2)).mean(axis=0)
        line = shapely.LineString([(x - 40, y), (x + 40, y)])
        road = geopandas.GeoDataFrame(
            {"light": [900], "heavy": [90], "speed": [50]}, geometry=[line], crs=settings["crs"]
        )
        road.to_file(self.folder / "site.gpkg", layer="roads")

    def command(self, name, *options):
        with pytest.raises(SystemExit) as end:
            main([name, str(self.folder), *options])
        return end.value.code


def area_of(shapes):
    oriented = (shapely.geometry.polygon.orient(part) for part in shapely.get_parts(np.asarray(shapes)))
    return sum(Geod(ellps="GRS80").geometry_area_perimeter(part)[0] for part in oriented)


def holes_in(shapes):
    return shapely.get_num_interior_rings(shapely.get_parts(np.asarray(shapes))).sum()


def written(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def positions(points):
    """From metres east and north of LON and LAT, and the elevation if any."""
    return " ".join(" ".join(map(str, (LAT + y * NORTH, LON + x * EAST, *z))) for x, y, *z in [*points, points[0]])


def polygon(points, tag="Polygon", attributes=""):
    ring = f"<gml:LinearRing><gml:posList>{positions(points)}</gml:posList></gml:LinearRing>"
    return f"<gml:{tag} {attributes}><gml:exterior>{ring}</gml:exterior></gml:{tag}>"


def square(x, y, side, *z):
    return [(x, y, *z), (x + side, y, *z), (x + side, y + side, *z), (x, y + side, *z)]


def surfaces(tag, *polygons):
    members = "".join(f"<gml:surfaceMember>{one}</gml:surfaceMember>" for one in polygons)
    return f"<{tag}><gml:MultiSurface>{members}</gml:MultiSurface></{tag}>"


def block(x, y, side, bottom, top):
    wall = [(x, y, bottom), (x + side, y, bottom), (x + side, y, top), (x, y, top)]
    return surfaces("b:lod1Solid", *map(polygon, (wall, square(x, y, side, bottom), square(x, y, side, top))))


def feature(tag, label, *content, **fields):
    prefix = tag.split(":")[0]
    stated = "".join(f"<{prefix}:{name}>{value}</{prefix}:{name}>" for name, value in fields.items())
    return f'<{tag} gml:id="{label}">{stated}{"".join(content)}</{tag}>'


def relief(triangles):
    patches = "".join(polygon(triangle, "Triangle") for triangle in triangles)
    surface = f"<gml:TriangulatedSurface><gml:trianglePatches>{patches}</gml:trianglePatches></gml:TriangulatedSurface>"
    return feature("d:ReliefFeature", "relief", reliefComponent=feature("d:TINRelief", "tin", tin=surface))


def city(*features, before=""):
    members = "".join(f"<cityObjectMember>{one}</cityObjectMember>\n" for one in features)
    return (
        '<CityModel xmlns="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml" xmlns:b="urn:b" '
        'xmlns:d="urn:d" xmlns:u="https://www.geospatial.jp/iur/urf/9.9" xmlns:xlink="http://www.w3.org/1999/xlink">'
        f"{before}{members}</CityModel>"
    )


def dem(z, west=LON, south=LAT, seconds=0.2, start=0, end=None, datum="jgd2011", encoding="UTF-8"):
    rows, columns = z.shape
    lines = "\n".join(f"その他,{value:.2f}" if value > -9999 else "海水面,-9999." for value in z.ravel()[start:end])
    return f"""<?xml version="1.0" encoding="{encoding}"?>
<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema" xmlns:gml="http://www.opengis.net/gml/3.2"><DEM><coverage>
<gml:Envelope srsName="fguuid:{datum}.bl"><gml:lowerCorner>{south:.9f} {west:.9f}</gml:lowerCorner>
<gml:upperCorner>{south + rows * seconds / 3600:.9f} {west + columns * seconds / 3600:.9f}</gml:upperCorner>
</gml:Envelope>
<gml:low>0 0</gml:low><gml:high>{columns - 1} {rows - 1}</gml:high>
<gml:tupleList>\n{lines}\n</gml:tupleList>
<gml:sequenceRule order="+x-y">Linear</gml:sequenceRule>
<gml:startPoint>{start % columns} {start // columns}</gml:startPoint>
</coverage></DEM></Dataset>"""
