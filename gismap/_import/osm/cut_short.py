"""Whether a PBF file is whole. It is a row of blocks with no mark at its end: nodes, then ways, then relations."""

import re
from pathlib import Path
from typing import Any

import osmium

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Notes

_LENGTH_BYTES = 4
_LONGEST_HEADER = 1 << 16  # bytes, by the format
_BODY_SIZE = re.compile(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z")  # a header's last field, as a varint
_FULL_BLOCK = 8000  # objects, as the usual writers fill one

# Our own choices.
_MOST_SAMPLED = 200_000  # nodes
_FEW_STRAYS = 0.01  # of the nodes without tags. In whole extracts hardly any belongs to no way
_MANY_STRAYS = 0.2


def check_blocks(path: Path) -> None:
    """Quick, so that a broken download is told before a long reading."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        while stream.tell() < size:
            prefix = stream.read(_LENGTH_BYTES)
            length = int.from_bytes(prefix, "big")
            body = _BODY_SIZE.search(stream.read(min(length, _LONGEST_HEADER)))
            if len(prefix) < _LENGTH_BYTES or not body:
                raise InputError(Message("osm.cut_short"))
            if stream.seek(sum((byte & 0x7F) << 7 * place for place, byte in enumerate(body[1])), 1) > size:
                raise InputError(Message("osm.cut_short"))


def check_ending(file: Any, notes: Notes) -> None:
    """A cut between two blocks shows only by what is left over: nodes of no way, and ways of no relation."""
    with osmium.io.Reader(file, osmium.osm.RELATION) as reader:
        if any(True for _ in osmium.OsmFileIterator(reader)):
            return
    nodes, strays = _bare_nodes(file)
    sampled = max(len(strays), 1)
    ways = bare_ways = 0
    way: Any
    for way in osmium.FileProcessor(file, osmium.osm.WAY):
        ways += 1
        bare_ways += not len(way.tags)
        strays.difference_update(node.ref for node in way.nodes)
    ends_with_full_block = ways % _FULL_BLOCK == 0 or (nodes + ways) % _FULL_BLOCK == 0
    if not ways:
        raise InputError(Message("osm.no_ways"))
    if ends_with_full_block and len(strays) / sampled > _FEW_STRAYS:
        raise InputError(Message("osm.cut_short"))
    if len(strays) / sampled > _MANY_STRAYS or bare_ways:
        notes.doubt("osm.may_be_cut_short")


def _bare_nodes(file: Any) -> tuple[int, set[int]]:
    """The number of all nodes, and an even sample of those without tags."""
    count, step = 0, 1
    sample: list[int] = []
    for count, node in enumerate(osmium.FileProcessor(file, osmium.osm.NODE), 1):
        if count % step == 0 and not len(node.tags):
            sample.append(node.id)
            if len(sample) > _MOST_SAMPLED:
                sample, step = sample[::2], 2 * step
    return count, set(sample)
