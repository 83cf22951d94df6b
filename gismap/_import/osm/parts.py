"""A building with parts becomes footprints that lie side by side, each with the height of its own roof."""

import math
from collections import defaultdict

import numpy as np
import shapely

from gismap._import.extent import METRES_IN_DEGREE
from gismap._import.homes import Piece, uses_of_pieces
from gismap._import.osm.buildings import top_of
from gismap._import.osm.features import Row, first_known
from gismap._read.shapes.parts import POLYGON, parts_in
from gismap._read.shapes.raised import LOWEST_OPENING, PLINTH

# All our own choice.
_MOSTLY = 0.5  # of a footprint
_SMALLEST = 6.0  # m², and
_NARROWEST = 0.7  # m: a lesser piece joins its neighbour, as in a study's 3D buildings
_TOUCHING = 0.05  # m
_GRID = 0.0001  # m, to which pieces are cut, so that walls that are shared leave no hairlines
_SAME_HEIGHT = 0.1  # as a share: an outline that is as high as its tallest part only repeats that part's height
_TOWER = 30.0  # m: what surrounds a taller part is likelier a podium than more of the tower


def with_parts(outlines: list[Row], parts: list[Row]) -> list[Row]:
    """The pieces of a building share its `outline`. The largest has its `id`."""
    hosts = _hosts(outlines, parts)
    strays = [part for number, part in enumerate(parts) if number not in hosts]
    if strays:
        outlines = outlines + _outlines_round(strays)
        hosts = _hosts(outlines, parts)
    inside = defaultdict(list)
    for part, host in hosts.items():
        inside[host].append(parts[part])
    return [
        piece
        for number, outline in enumerate(outlines)
        for piece in (_cut(outline, inside[number]) if number in inside else [outline])
    ]


def _shapes(rows: list[Row]) -> np.ndarray:
    return np.array([row["geometry"] for row in rows], object)


def _hosts(outlines: list[Row], parts: list[Row]) -> dict[int, int]:
    """The outline that holds most of each part. Of several, a walled one comes first, and then the smallest."""
    around, within = _shapes(outlines), _shapes(parts)
    part, host = shapely.STRtree(around).query(within, "intersects")
    share = shapely.area(shapely.intersection(within[part], around[host])) / shapely.area(within[part])
    is_walled = np.array([outlines[number]["kind"] != "roof" for number in host], bool)
    best_last = np.lexsort((-shapely.area(around[host]), share.round(1), is_walled))
    return {int(part[pair]): int(host[pair]) for pair in best_last if share[pair] > _MOSTLY}


def _outlines_round(strays: list[Row]) -> list[Row]:
    """For parts that have none."""
    tree = shapely.STRtree(_shapes(strays))
    outlines = []
    for shape in parts_in(shapely.union_all(tree.geometries)):
        largest = max(tree.query(shape, "intersects"), key=lambda row: (tree.geometries[row] & shape).area)
        outlines.append(strays[largest] | {"geometry": shape})
    return outlines


def _cut(outline: Row, parts: list[Row]) -> list[Row]:
    origin = shapely.get_coordinates(outline["geometry"])[0]
    scale = METRES_IN_DEGREE * np.array([math.cos(math.radians(origin[1])), 1])

    def in_metres(row: Row) -> shapely.Geometry:
        return shapely.set_precision(shapely.transform(row["geometry"], lambda xy: (xy - origin) * scale), _GRID)

    whole = in_metres(outline)
    parts = [_as_piece(part, outline) | {"geometry": _areas(in_metres(part) & whole)} for part in parts]
    parts = [part for part in parts if part["geometry"].area >= _SMALLEST]
    if not parts:
        return [outline]
    _stand(parts, outline, whole)
    # What is open beneath hides nothing. Of the rest, the higher roof stays.
    parts.sort(key=lambda part: (part["kind"] == "roof", -first_known(top_of(part), 0)))
    pieces = _without_slivers(_side_by_side([*parts, _rest(outline, parts) | {"geometry": whole}]))
    if not pieces:
        return [outline]
    _share_homes(pieces, whole.area)
    for number, piece in enumerate(pieces, 1):
        piece["id"] = outline["id"] if number == 1 else f"{outline['id']}-{number}"
        piece["geometry"] = shapely.transform(piece["geometry"], lambda xy: xy / scale + origin)
    return pieces


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    pieces = parts_in(shape)
    return shapely.union_all(pieces[shapely.get_dimensions(pieces) == POLYGON], grid_size=_GRID)


def _as_piece(part: Row, outline: Row) -> Row:
    """What a part does not say is as for the whole building."""
    is_roof = part["kind"] == "roof"
    piece = outline | {"is_roof": is_roof, "use": outline["use"] if is_roof else part["use"] or outline["use"]}
    if math.isnan(top_of(part)):
        return piece | {"has_top": False}
    return piece | {key: part[key] for key in ("height", "storeys", "min_height", "assumed")} | {"has_top": True}


def _stand(parts: list[Row], outline: Row, whole: shapely.Geometry) -> None:
    """A raised part that rests on the building is solid from the ground. Only an overhang stays raised."""
    grounded = [part for part in parts if not part["min_height"] > PLINTH and not part["is_roof"]]
    outline_stands = shapely.union_all(_shapes(grounded)).area < _MOSTLY * whole.area
    for part in sorted(parts, key=lambda part: first_known(part["min_height"], math.inf)):
        if any(part is other for other in grounded):
            continue
        below = [other for other in grounded if not top_of(other) < part["min_height"] - 2 * LOWEST_OPENING]
        carried = (shapely.union_all(_shapes(below)) & part["geometry"]).area >= _MOSTLY * part["geometry"].area
        if carried or outline_stands:
            part["min_height"] = outline["min_height"] if outline["min_height"] < top_of(part) else math.nan
            part["assumed"] = [field for field in part["assumed"] if field != "min_height"]
            grounded.append(part)
        elif part["is_roof"]:
            part.update(kind="roof", use="roof")


def _rest(outline: Row, parts: list[Row]) -> Row:
    """What no part covers. By the rules of tagging, an outline has the height of its tallest part."""
    measured = [part for part in parts if part["has_top"] and part["kind"] != "roof"]
    if not measured or not abs(max(map(top_of, measured)) / top_of(outline) - 1) <= _SAME_HEIGHT:
        return outline
    if top_of(outline) <= _TOWER:
        return outline
    lowest = min(measured, key=top_of)
    if top_of(lowest) > _TOWER:
        return outline | {"height": math.nan, "storeys": math.nan}
    guessed = [field for field in ("height", "storeys") if not math.isnan(lowest[field])]
    return outline | {"height": lowest["height"], "storeys": lowest["storeys"], "assumed": guessed}


def _side_by_side(rows: list[Row]) -> list[Row]:
    """The earlier keeps the land, and neighbours that are alike become one. The largest comes first."""
    alike: dict[str, Row] = {}
    taken = shapely.Polygon()
    for row in rows:
        own = shapely.difference(row["geometry"], taken, grid_size=_GRID)
        taken = shapely.union(taken, row["geometry"], grid_size=_GRID)
        fields = {key: value for key, value in row.items() if key not in ("geometry", "is_roof", "has_top")}
        piece = alike.setdefault(repr(fields), fields | {"geometry": shapely.Polygon()})
        piece["geometry"] = shapely.union(piece["geometry"], _areas(own), grid_size=_GRID)
    pieces = [piece | {"geometry": shape} for piece in alike.values() for shape in parts_in(piece["geometry"])]
    return sorted(pieces, key=lambda piece: -piece["geometry"].area)


def _without_slivers(pieces: list[Row]) -> list[Row]:
    kept: list[Row] = []
    slivers: list[Row] = []
    for piece in pieces:
        shape = piece["geometry"]
        is_sliver = shape.area < _SMALLEST or shape.buffer(-_NARROWEST / 2).is_empty
        (slivers if is_sliver else kept).append(piece)
    for sliver in slivers if kept else ():
        contact = shapely.area(shapely.intersection(_shapes(kept), sliver["geometry"].buffer(_TOUCHING)))
        neighbour = kept[int(contact.argmax())]
        joined = _areas(shapely.union(neighbour["geometry"], sliver["geometry"], grid_size=_GRID))
        if joined.geom_type == "Polygon":
            neighbour["geometry"] = joined
        else:
            kept.append(sliver)
    return kept


def _share_homes(pieces: list[Row], footprint: float) -> None:
    walled = [piece for piece in pieces if piece["kind"] != "roof" and piece["use"] != "canopy"]
    sized = [Piece(piece["use"], piece["geometry"].area, top_of(piece)) for piece in walled]
    for piece, use in zip(walled, uses_of_pieces(sized, footprint), strict=True):
        piece["use"] = use
