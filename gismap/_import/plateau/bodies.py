"""The footprint and the solid of one building, or of one of its parts."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from gismap._import.gml import FACES, LINK, Face, face_of, gml_id, outline_of
from gismap._import.xml_stream import Element

# Each in the order of preference.
_OUTLINES = ("{*}lod0FootPrint", "{*}lod0RoofEdge", "{*}lod0MultiSurface")
_BLOCKS = ("{*}lod1Solid", "{*}lod1MultiSurface")
_DETAILED = (*(f"{{*}}lod{lod}{kind}" for lod in (2, 3, 4) for kind in ("Solid", "MultiSurface")), "{*}boundedBy")
_LEVEL = 0.01  # m between the corners of a floor or a flat roof


class Body(NamedTuple):
    footprint: shapely.Geometry | None
    bottom: float  # the solid's elevations; NaN without one
    top: float


class Bodies:
    """Of one building, within which a surface may be a link to another."""

    def __init__(self, building: Element) -> None:
        self._building = building
        self._by_id: dict[str, Element] = {}

    def of(self, element: Element) -> Body:
        outlines = (outline_of(self._faces(element.iterchildren(name))) for name in _OUTLINES)
        footprint = next((outline for outline in outlines if outline is not None), None)
        block = self._faces(element.iterchildren(*_BLOCKS))
        solid = block or self._faces(element.iterchildren(*_DETAILED))
        if not solid:
            return Body(footprint, math.nan, math.nan)
        z = np.concatenate([face[0][:, 2] for face in solid])
        if footprint is None:
            starts = np.cumsum([0] + [len(face[0]) for face in solid[:-1]])
            is_level = np.maximum.reduceat(z, starts) - np.minimum.reduceat(z, starts) < _LEVEL
            footprint = outline_of(_distinct(face for face, level in zip(block, is_level, strict=False) if level))
        if footprint is None:
            footprint = outline_of(solid)
        return Body(footprint, z.min(), z.max())

    def _faces(self, elements: Iterable[Element]) -> list[Face]:
        waiting, followed = list(elements), set()
        polygons: dict[Element, None] = {}  # each once, in order
        while waiting:
            for element in waiting.pop().iter(*FACES, "{*}surfaceMember", "{*}baseSurface", "{*}exterior"):
                link = element.get(LINK)
                if link is None and not element.tag.endswith(("Member", "Surface", "exterior")):
                    polygons[element] = None
                elif link and link not in followed:
                    followed.add(link)
                    waiting += self._linked(link)
        return [face for polygon in polygons if (face := face_of(polygon))]

    def _linked(self, link: str) -> list[Element]:
        self._by_id = self._by_id or {gml_id(element): element for element in self._building.iter("{*}*")}
        target = self._by_id.get(link.removeprefix("#"))
        return [] if target is None else [target]


def _distinct(faces: Iterable[Face]) -> Iterable[Face]:
    """A block's floor and roof have the same corners, and one of them will do."""
    return {frozenset(map(tuple, face[0][:, :2].tolist())): face for face in faces}.values()
