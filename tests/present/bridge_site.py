"""A level viaduct over a street on flat ground, with a wall on each, and a house. Every figure is given."""

from dataclasses import replace

import numpy as np

from gismap._maps.plan import read_site
from gismap._message import Message, Where
from gismap._notes import Kind, Notes
from gismap._scene.guesses import Guess
from gismap._scene.portals import Portal
from tests import scenes

SURFACE, DEPTH, WIDTH, PARAPET = 8.0, 1.5, 10.0, 1.0
HOSTILE = "<img src=x> & 橋"


def layers():
    axis = [(-200, 0), (200, 0)]
    return {
        "roads": scenes.roads(
            axis,
            [(100, -150), (100, 150)],
            id=["high", "low"],
            name=["高架", "street"],
            structure=["viaduct", "ground"],
            lanes=2,
            lane_width=3.5,
        ),
        "bridges": scenes.lines(
            axis, id="B", type="PC", width=WIDTH, depth=DEPTH, clearance=SURFACE - DEPTH, parapet=PARAPET
        ),
        "walls": scenes.lines([(-50, 4.8), (50, 4.8)], [(-50, -20), (50, -20)], id=["up", "down"], height=[3.0, 4.0]),
        "buildings": scenes.boxes((-10, 20, 10, 30), height=7.0),
        "receivers": scenes.points((0, -40), height=1.2),
    }


def site(given=None):
    return read_site(scenes.study(given or layers()), Notes())


def with_guesses(plain):
    """With a portal, a guess of each usual kind, and the viaduct's height taken as assumed."""
    said = Message("general.verbatim", text="look here")
    guesses = (
        Guess(Kind.DOUBT, said.about(Where("roads"), [HOSTILE, "low"]), 20.0, 10.0),
        Guess(Kind.REPAIR, said.about(Where("walls"), ["up"]), 0.0, 4.8),
        Guess(Kind.DEFAULT, said, 60.0, 0.0),
    )
    portal = Portal("tube", np.array([[96.0, 60.0, 0.0], [104.0, 60.0, 0.0]]), np.array([0.0, -1.0]), 4.5)
    roads = plain.roads.assign(level_assumed=plain.roads["feature"] == "high")
    return replace(plain, roads=roads, portals=(portal,), guesses=guesses)
