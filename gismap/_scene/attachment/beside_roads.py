"""Walls along a road: out of its outer lane, and up on its shoulder or on the rim of its cutting."""

from collections.abc import Sequence

import numpy as np

from gismap._scene.attachment.posts import CLEARLY_MEANT, TOLD_MOVE, Posts, typical
from gismap._scene.decks import Deck
from gismap._scene.dimensions import DRAWING_SLACK, SIDE_RUN, SURVEY_SLACK
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each
from gismap._scene.network.divided import abreast_of_pairs
from gismap._scene.network.roads import SPANNING
from gismap._scene.road_model import Roadside
from gismap._scene.terrain_surface import Terrain
from gismap._scene.viaducts import viaduct_numbers

# Ours, in m.
_ON_DIVIDE = 0.5  # a wall this near to the line between the two directions is a median barrier
_WIDEST_WORKS = 30.0  # from the lanes to the rim of a cutting that the terrain shows
_LOW_STEP = 0.3  # a wall that is less far below a top loses little
_ON_TOP = 0.05  # from the edge, so that the wall stands clear of the face below it


def from_street(posts: Posts, roadside: Roadside | None) -> np.ndarray:
    """From each post to the lanes of the nearest road on the ground that it follows: negative within them."""
    distance = np.full(len(posts.along), 2 * DRAWING_SLACK)
    if roadside:
        roads = roadside.roads
        found = posts.following(roads.routes, roads.pieces["half_width"].max() + DRAWING_SLACK)
        found = found.take(~np.isin(roads.field("structure", found.along), SPANNING) & (found.beyond < CLEARLY_MEANT))
        np.minimum.at(distance, found.point, np.abs(found.offset) - roads.field("half_width", found.along))
    return distance


def out_of_lanes(posts: Posts, roadside: Roadside, decks: Sequence[Deck], log: GuessLog) -> None:
    roads = roadside.roads
    found = posts.following(roads.routes, roads.pieces["half_width"].max())
    viaduct = viaduct_numbers(decks)
    same_level = viaduct[posts.deck[found.point]] == viaduct[roads.field("deck", found.along)]
    depth = roads.field("half_width", found.along) - np.abs(found.offset)
    inside = (
        same_level
        & (depth > TOLD_MOVE)
        & (found.beyond < TOLD_MOVE)
        & (roads.field("structure", found.along) != "tunnel")
    )
    found, depth = found.take(inside), depth[inside]

    road = roads.table.iloc[roads.field("row", found.along)]
    apart = abreast_of_pairs(roads, roadside.sections.stations.pairs, found.along, roads.field("paired", found.along))[
        1
    ]
    lengths = posts.lengths(found.point, roads.routes.route_of(found.along))
    offset = typical(found.offset, lengths)
    divides = ~road["oneway"].to_numpy() & (road["lanes"].to_numpy() > 1)
    in_median = divides & (np.abs(offset) < road["median"].to_numpy() / 2 + _ON_DIVIDE)
    in_median |= (apart * offset > 0) & (typical(depth, lengths) < _ON_DIVIDE)
    in_outer_lane = (
        ~in_median & (typical(depth, lengths) < road["lane_width"].to_numpy()) & (np.abs(offset) > _ON_DIVIDE)
    )

    moved = np.flatnonzero(in_outer_lane)
    moved = moved[first_of_each(found.point[moved], -depth[moved])]
    posts.xy[found.point[moved]] += (depth * np.sign(found.offset))[moved, None] * roads.routes.normals(
        found.along[moved]
    )
    at, by = posts.worst(found.point[moved], depth[moved])
    log.doubt("scene.wall_moved_from_lane", at=at, moved=by)
    among = ~in_median & ~in_outer_lane
    log.doubt("scene.wall_among_lanes", at=posts.worst(found.point[among], depth[among])[0])


def onto_earthworks(posts: Posts, roadside: Roadside, has_height: np.ndarray, log: GuessLog) -> None:
    """A wall on the face of a slope, near its top, belongs on the top. One that `has_height` would else be too low."""
    sections, earthworks = roadside.sections, roadside.earthworks
    stations, routes = sections.stations, roadside.roads.routes
    found = posts.following(routes, (sections.shoulder + earthworks.toe).max() + CLEARLY_MEANT)
    station, side = stations.nearest(found.along), (found.offset < 0).astype(int)

    def abreast(values: np.ndarray) -> np.ndarray:
        return np.choose(side, [np.interp(found.along, stations.along, column) for column in values.T])

    rise, shoulder, toe = abreast(sections.rise), abreast(sections.shoulder), abreast(earthworks.toe)
    is_fill = rise > 0
    # Down the slope from its top: outwards on a bank, and inwards in a cutting.
    down = np.where(is_fill, np.abs(found.offset) - shoulder, shoulder + toe - np.abs(found.offset))
    on_land = (posts.deck[found.point] < 0) & (roadside.roads.field("deck", found.along) < 0) & has_height[found.point]
    is_built = earthworks.built[station] & stations["lifted"][station] & ~sections.joined[station, side]
    near = on_land & is_built & (np.abs(rise) > SURVEY_SLACK) & (found.beyond < TOLD_MOVE)
    near = np.flatnonzero(near & (down > -2 * CLEARLY_MEANT) & (down < np.maximum(toe, 2 * CLEARLY_MEANT)))
    near = near[first_of_each(found.point[near], down[near])]
    found, down, is_fill, toe = found.take(near), down[near], is_fill[near], toe[near]

    lengths = posts.lengths(found.point, 4 * routes.route_of(found.along) + 2 * (down < 2 * CLEARLY_MEANT) + is_fill)
    usual = typical(down, lengths)
    # On a low slope, a wall may as well be meant for its foot. A trench's wall has no face to stand on.
    is_upright = stations.structure[station[near]] == "trench"
    meant = (usual <= CLEARLY_MEANT) & (is_upright | (usual < typical(toe, lengths) / 2))
    move = np.where(meant, np.maximum(down + _ON_TOP * is_upright, 0), 0)
    outwards = np.sign(found.offset)[:, None] * routes.normals(found.along)
    posts.xy[found.point] += np.where(is_fill, -move, move)[:, None] * outwards
    told = meant & (down > TOLD_MOVE)
    at, moved = posts.worst(found.point[told], move[told])
    log.repair("scene.wall_moved_to_top", at=at, moved=moved)
    on_face = ~meant & (usual > TOLD_MOVE) & (typical(toe - down, lengths) > SURVEY_SLACK)
    at, gap = posts.worst(found.point[on_face], down[on_face])
    log.doubt("scene.wall_on_slope", at=at, gap=gap)


def doubt_below_rims(posts: Posts, roadside: Roadside, has_height: np.ndarray, terrain: Terrain, log: GuessLog) -> None:
    """A wall just below the top of a slope that the terrain shows. It stays, since a surveyed edge is not exact."""
    roads, stations = roadside.roads, roadside.sections.stations
    found = posts.following(roads.routes, roads.pieces["half_width"].max() + _WIDEST_WORKS)
    station = stations.nearest(found.along)
    on_land = (posts.deck[found.point] < 0) & ~np.isin(stations.structure[station], SPANNING)
    found = found.take(on_land & has_height[found.point] & (found.beyond < TOLD_MOVE))
    found = found.take(first_of_each(found.point, np.abs(found.offset)))
    station = stations.nearest(found.along)
    found = found.take(~(roadside.earthworks.built[station] & stations["lifted"][station]))

    aside = CLEARLY_MEANT * np.array([0, 1, -1, 2, -2])[:, None, None] * roads.routes.normals(found.along)
    xy = posts.xy[found.point] + aside
    level = terrain.elevation_at(xy[..., 0], xy[..., 1])
    step, farther = level[1:3] - level[0], level[3:] - level[1:3]
    drop = np.where(farther < step / 4, step, 0).max(axis=0, initial=0)  # at a top, the ground levels out
    # Beside a road at grade, only a step as high as a retaining wall tells of earthworks.
    least = np.where(np.isin(roads.field("structure", found.along), list(SIDE_RUN)), _LOW_STEP, CLEARLY_MEANT)
    low = (drop > least) & (typical(drop - least, posts.lengths(found.point, roads.routes.route_of(found.along))) > 0)
    at, drop = posts.worst(found.point[low], drop[low])
    log.doubt("scene.wall_below_rim", at=at, drop=drop)
