"""Each layer from all the sources, in the working CRS. Where they cover the same ground, the better stays."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._errors import InputError
from gismap._import.extent import Site, widened
from gismap._import.harvest import Harvest, Origin
from gismap._import.headings import PARALLEL, place_and_heading
from gismap._message import Message
from gismap._notes import Notes

LAYERS = ("roads", "buildings", "walls", "ground", "zones", "terrain")

# All our own choice. In m round the bounds that the user gives, within which features are taken:
_MARGIN = 300.0
FAR_MARGIN = 1500.0  # for main roads, which are heard far, and for the terrain under them
_UNCHOSEN_MARGIN = 3000.0  # without such bounds, round the site
_MAIN_ROADS = ("motorway", "trunk", "primary")
_SAME_BUILDING = 0.2  # of a footprint: two surveys of neighbours overlap by less
_SAME_ROAD = 12.0  # m between two drawings of one road, which may be its axis and a carriageway
_MOSTLY = 0.8  # of a line's length
_PLACES = np.linspace(0.05, 0.95, 10)  # along a road, where it is looked at
_SLIVER = 1.0  # m²


def margin_of(site: Site) -> float:
    """The widest."""
    return FAR_MARGIN if site.is_chosen else _UNCHOSEN_MARGIN


def combine(harvests: Sequence[Harvest], site: Site, notes: Notes) -> dict[str, GeoDataFrame]:
    """Those that have features, each with the column `source`."""
    layers = {}
    for name in LAYERS:
        parts = [_of_origin(harvests, origin, name, site, notes) for origin in Origin]
        layer = None
        for part in (part for part in parts if part is not None and len(part)):
            layer = part if layer is None else _joined([layer, _not_covered(part, layer, name, notes)])
        if layer is not None:
            layers[name] = _without_overlaps(layer, notes) if name == "zones" else layer
    return layers


def _joined(parts: Sequence[GeoDataFrame]) -> GeoDataFrame:
    """Text that a part lacks is "", not NaN."""
    whole = pd.concat(parts, ignore_index=True)
    texts = {name for part in parts for name in part if name != "geometry" and part[name].dtype.kind in "OT"}
    return whole.assign(**{name: whole[name].fillna("") for name in texts})


def _of_origin(harvests: Sequence[Harvest], origin: Origin, name: str, site: Site, notes: Notes) -> GeoDataFrame | None:
    parts = [harvest.layers[name] for harvest in harvests if harvest.origin == origin and name in harvest.layers]
    if not any(map(len, parts)):
        return None
    layer = _joined([part for part in parts if len(part)]).assign(source=origin.value)
    near = _near(layer, name, site)
    if not near.any() and not site.is_chosen:
        raise InputError(Message("import.apart", layer=name, origin=title_of(origin), bounds=site.bounds))
    if not near.any():
        notes.doubt("import.none_within", layer=name, origin=title_of(origin))
    elif not near.all() and not site.is_chosen:
        notes.default("import.far_left_out", count=(~near).sum(), layer=name, origin=title_of(origin))
    layer = layer[near].to_crs(site.crs)
    return _without_repeats(layer, name, notes) if len(parts) > 1 else layer.reset_index(drop=True)


def _near(layer: GeoDataFrame, name: str, site: Site) -> np.ndarray:
    def within(metres: float) -> np.ndarray:
        return shapely.intersects(layer.geometry.to_numpy(), shapely.box(*widened(site.bounds, metres)))

    far = within(margin_of(site))
    if not site.is_chosen or name == "terrain":
        return far
    return within(_MARGIN) | (far & layer["road_class"].isin(_MAIN_ROADS).to_numpy() if name == "roads" else False)


def _without_repeats(layer: GeoDataFrame, name: str, notes: Notes) -> GeoDataFrame:
    """Neighbouring files both hold what crosses their edge, and one may hold only a piece of it."""
    shapes = layer.geometry.to_numpy()
    repeated = pd.Series(shapely.to_wkb(shapes)).duplicated().to_numpy().copy()
    if name != "terrain":
        ids, length = layer["id"].to_numpy(object), shapely.length(shapes)
        rows = np.flatnonzero(pd.Series(ids).duplicated(keep=False) & ~repeated)
        one, other = rows[shapely.STRtree(shapes[rows]).query(shapes[rows], "intersects")]
        lesser = (length[one] < length[other]) | ((length[one] == length[other]) & (one > other))
        one, other = one[lesser & (ids[one] == ids[other])], other[lesser & (ids[one] == ids[other])]
        repeated[one[_share_within(shapes[one], shapely.buffer(shapes[other], _SLIVER)) > _MOSTLY]] = True
    if repeated.any():
        notes.repair("import.repeats", count=repeated.sum(), layer=name)
    return layer[~repeated].reset_index(drop=True)


def _share_within(shapes: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Of each polygon's area, or of each line's length."""
    shapes = shapely.make_valid(shapes)
    common = shapely.intersection(shapes, shapely.make_valid(areas))
    is_line = shapely.get_dimensions(shapes) == 1
    part, whole = (np.where(is_line, shapely.length(own), shapely.area(own)) for own in (common, shapes))
    return part / np.maximum(whole, np.finfo(float).tiny)


def _not_covered(lesser: GeoDataFrame, better: GeoDataFrame, name: str, notes: Notes) -> GeoDataFrame:
    """Of ground cover the first wins in the study itself, and zones are cut afterwards."""
    if name not in ("buildings", "roads"):
        return lesser
    shapes, cover = lesser.geometry.to_numpy(), better.geometry.to_numpy()
    covered = _are_drawn(lesser, better) if name == "roads" else _share_covered(shapes, cover) > _SAME_BUILDING
    if covered.any():
        origin = title_of(Origin(lesser["source"].iat[0]))
        notes.default("import.replaced", count=covered.sum(), layer=name, origin=origin, kept=(~covered).sum())
    return lesser[~covered]


def _share_covered(shapes: np.ndarray, cover: np.ndarray) -> np.ndarray:
    own, other = shapely.STRtree(cover).query(shapes, "intersects")
    return np.bincount(own, _share_within(shapes[own], cover[other]), len(shapes))


def _are_drawn(roads: GeoDataFrame, better: GeoDataFrame) -> np.ndarray:
    """Whether a better line runs along most of each road. A one-way line stands only for its own carriageway."""
    lines, others = roads.geometry.to_numpy(), better.geometry.to_numpy()
    road = np.repeat(np.arange(len(lines)), len(_PLACES))
    xy, heading = place_and_heading(lines[road], np.tile(_PLACES, len(lines)))
    points = shapely.points(xy)
    place, other = shapely.STRtree(others).query(points, "dwithin", _SAME_ROAD)
    abreast = shapely.line_locate_point(others[other], points[place], normalized=True)
    cosine = (heading[place] * place_and_heading(others[other], abreast)[1]).sum(axis=1)
    both_ways = np.ones(len(others), bool) if "oneway" not in better else ~better["oneway"].eq(True).to_numpy()
    along = np.where(both_ways[other], np.abs(cosine), cosine) > PARALLEL
    # A motorway often runs over or under a street, so neither stands for the other.
    is_motorway, of_better = (layer["road_class"].str.startswith("motorway").to_numpy() for layer in (roads, better))
    covered = np.unique(place[along & (is_motorway[road[place]] == of_better[other])])
    return np.bincount(road[covered], minlength=len(lines)) > _MOSTLY * len(_PLACES)


def _without_overlaps(zones: GeoDataFrame, notes: Notes) -> GeoDataFrame:
    """A study refuses zones that overlap, so the earlier keeps the land."""
    shapes = shapely.make_valid(zones.geometry.to_numpy(), method="structure", keep_collapsed=False)
    later, earlier = shapely.STRtree(shapes).query(shapes, "intersects")
    later, earlier = later[later > earlier], earlier[later > earlier]
    overlap = shapely.area(shapely.intersection(shapes[later], shapes[earlier]))
    cut = shapes.copy()
    for row, others in pd.Series(earlier[overlap > _SLIVER]).groupby(later[overlap > _SLIVER]):
        cut[row] = shapely.difference(shapes[row], shapely.union_all(shapes[others]))
    if (overlap > _SLIVER).any():
        notes.repair("import.zones_cut", count=len(set(later[overlap > _SLIVER])), area=overlap.sum())
    is_left = shapely.area(cut) > np.where(np.isin(np.arange(len(cut)), later[overlap > _SLIVER]), _SLIVER, 0)
    return zones.set_geometry(cut, crs=zones.crs)[is_left].reset_index(drop=True)


def title_of(origin: Origin) -> Message:
    return {
        Origin.OWN: Message("import.origin_own"),
        Origin.PLATEAU: Message("import.origin_plateau"),
        Origin.OSM: Message("import.origin_osm"),
        Origin.GSI: Message("import.origin_gsi"),
        Origin.A29: Message("import.origin_a29"),
        Origin.CENSUS: Message("import.origin_census"),
    }[origin]
