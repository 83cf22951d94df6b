"""Limits, and a study's files reaching neither the network nor other folders."""

import contextlib
import gzip
import http.server
import json
import threading
import zipfile

import pyogrio
import pytest

import gismap
from gismap._read import limits
from gismap._read.offline import offline
from tests import scenes
from tests.read.samples import X, Y, problems, read, road, saved, written
from tests.read.test_dem import raster


@pytest.fixture
def server(monkeypatch):
    """A web server of our own on loopback, which notes what is asked of it."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            own.asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.url = [], f"http://127.0.0.1:{own.server_port}"
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        yield own
        own.shutdown()


def vector_vrt(url):
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>/vsicurl/{url}/a.geojson</SrcDataSource></OGRVRTLayer>"
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def raster_vrt(url):
    return (
        "<VRTDataset rasterXSize='200' rasterYSize='200'><VRTRasterBand dataType='Byte' band='1'><SimpleSource>"
        f"<SourceFilename>/vsicurl/{url}/a.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


@pytest.mark.parametrize("form", ["{}/a.geojson", "/vsicurl/{}/a.geojson", "/vsizip//vsicurl/{}/a.zip", "WFS:{}/wfs"])
def test_an_address_is_not_fetched(server, form):
    assert "roads" in problems(roads=form.format(server.url))
    assert server.asked == []


@pytest.mark.parametrize("file", ["a.vrt", "a.gpkg", "a.geojson", "a.tif", "a.dat"])
def test_a_virtual_file_is_refused_under_any_name(server, tmp_path, file):
    for content in (vector_vrt(server.url), raster_vrt(server.url)):
        assert "points to data elsewhere" in problems(terrain=written(tmp_path / file, content))
    assert server.asked == []


def test_links_within_ordinary_files_are_not_followed(server, tmp_path):
    collection = json.loads(road().to_json()) | {"crs": {"type": "link", "properties": {"href": f"{server.url}/crs"}}}
    assert "link to the web" in problems(roads=written(tmp_path / "a.geojson", json.dumps(collection)))
    gml = saved(road(light=7), tmp_path / "a.gml", XSISCHEMA="OFF")
    schema = f"{server.url}/wfs?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a"
    located = f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a {schema}" xmlns:ogr='
    written(gml, gml.read_text().replace("xmlns:ogr=", located, 1))
    assert read(roads=gml)[0].layers["roads"]["light_day"][0] == 7
    dem = raster(tmp_path / "a.tif")
    for suffix in (".ovr", ".msk"):
        written(tmp_path / f"a.tif{suffix}", raster_vrt(server.url))
    assert read(terrain=dem)[0].dem is not None
    for crs in (f"{server.url}/crs", f"+proj=tmerc +lon_0=139.8 +lat_0=36 +ellps=bessel +nadgrids={server.url}/a.tif"):
        assert "roads" in problems({"crs": 6677}, roads={"data": road(), "crs": crs})
    assert server.asked == []


@pytest.mark.filterwarnings("ignore")
def test_gdal_cannot_connect_while_a_layer_is_read(server):
    def fetch():
        with contextlib.suppress(pyogrio.errors.DataSourceError):
            pyogrio.read_info(f"GeoJSON:{server.url}/a.geojson")

    with offline():
        fetch()
    assert server.asked == []
    fetch()
    assert server.asked


@pytest.mark.parametrize("name", ["../outside.geojson", "..\\outside.geojson", "{}/outside.geojson"])
def test_an_archive_cannot_write_outside_itself(tmp_path, monkeypatch, name):
    monkeypatch.setenv("GISMAP_CACHE", str(tmp_path / "cache"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name.format(tmp_path), road().to_json())
    assert "points outside it" in problems(roads=tmp_path / "a.zip")
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["a.zip"]


@pytest.mark.parametrize("file", ["a.gpkg", "a.shp", "a.geojson", None])
@pytest.mark.parametrize(("limit", "what"), [("FEATURES", "features"), ("VERTICES", "vertices")])
def test_too_many_features_or_vertices(tmp_path, monkeypatch, file, limit, what):
    points = scenes.points(*[(X + i, Y) for i in range(30)])
    source = saved(points, tmp_path / file) if file else points
    monkeypatch.setattr(limits, limit, 30)
    assert len(read(receivers=source)[0].layers["receivers"]) == 30
    monkeypatch.setattr(limits, limit, 29)
    assert f"has 30 {what}" in problems(receivers=source)


def test_archives_and_tables_that_are_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 1000)
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    for name in ("a.zip", "a.xlsx"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.geojson", " " * 1001)
        assert "1,001 bytes when unpacked" in problems(receivers=tmp_path / name)
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress(b" " * 1001))
    assert "when unpacked" in problems(receivers=tmp_path / "a.geojson.gz")
    assert "the limit is 1,000" in problems(receivers=written(tmp_path / "a.csv", "x,y\n" + "1,2\n" * 300))


def test_heaps_of_footprints_are_refused():
    heap = scenes.boxes(*[(X + i / 100, Y, X + 50, Y + 50) for i in range(1500)], height=5)
    with pytest.raises(gismap.InputError, match="lie in heaps"):
        read(buildings=heap)
