"""XML of any size, in flat memory. No entity is expanded, and nothing is fetched."""

import codecs
import re
from collections.abc import Collection, Iterator
from typing import Any

from lxml import etree

from gismap._encodings import codec_name, decode_cut, marked_encoding
from gismap._errors import InputError
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._read.reporting import excerpt

Element = Any  # lxml's, which has no types

_BLOCK = 1 << 18  # bytes: the tree of one block stays in the processor's cache
_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
# Old files of the national land data declare this as a namespace, which no parser accepts.
_FALSE_NAMESPACE = re.compile(rb'xmlns:schemaLocation="[^"]*"')


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def child_text(element: Element, name: str) -> str:
    child = next(element.iterchildren("{*}" + name), None)
    return "" if child is None else (child.text or "").strip()


def head_text(file: SourceFile) -> str:
    return file.head.decode(_encoding(file.head), "replace").lstrip("\ufeff")


def root_name(file: SourceFile) -> str:
    """Without its prefix; "" if the file is no XML."""
    if not file.head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return ""
    found = _ROOT.search(_COMMENT.sub("", head_text(file)))
    return found[1] if found else ""


def _encoding(head: bytes) -> str:
    """The text itself counts before the declaration, which an editor leaves as it was."""
    if marked := marked_encoding(head):
        return marked.removesuffix("-sig")
    label = re.search(rb"""encoding=["']([\w-]+)""", head[:200])
    declared = (codec_name(label[1].decode()) if label else None) or "utf-8"
    if head.isascii():
        return "utf-8" if declared.startswith("utf") else declared
    try:
        decode_cut(head, "utf-8")
    except UnicodeError:
        return "cp932" if declared.startswith("utf") else declared
    return "utf-8"


def pieces(
    file: SourceFile, whole: Collection[str], unwanted: Collection[str] = ()
) -> Iterator[tuple[Element, Element]]:
    """The root's children in order, each as (child, child), and emptied once the next is asked for.

    A large child comes in pieces first, as (child, piece), and is then without them. Elements whose local name is in
    `whole` are never cut, but may lose the content of what is `unwanted` in them.
    """
    name = root_name(file)
    parser = etree.XMLPullParser(
        ("start",),
        tag="{*}" + name,
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,  # an elevation tile of 1 m is one text of 14 MB
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    root = None
    try:
        for block in _blocks(file):
            parser.feed(block)
            for _, element in parser.read_events():
                root = element if root is None else root
            if root is not None:
                yield from _finished(root, whole, unwanted)
        root = parser.close()
    except (etree.XMLSyntaxError, UnicodeError) as error:
        raise InputError(Message("gml.xml_damaged", reason=excerpt(getattr(error, "msg", error)))) from None
    yield from ((child, child) for child in root.iterchildren(etree.Element))


def _blocks(file: SourceFile) -> Iterator[bytes]:
    """In UTF-8."""
    # The root starts within the head, and so every declaration lies there too.
    if "<!ENTITY" in head_text(file):
        raise InputError(Message("gml.xml_entities"))
    encoding = _encoding(file.head)
    decoder = codecs.getincrementaldecoder(encoding)()
    with file.open() as stream:
        is_first = True
        while block := stream.read(_BLOCK):
            if encoding != "utf-8":
                block = decoder.decode(block).encode()
            yield _FALSE_NAMESPACE.sub(b"", block.removeprefix(codecs.BOM_UTF8)) if is_first else block
            is_first = False


def _finished(root: Element, whole: Collection[str], unwanted: Collection[str]) -> Iterator[tuple[Element, Element]]:
    """The parser can be only in the last child of each element, so all before that are finished and can go."""
    node, top = root, None
    is_within_whole = is_within_unwanted = False
    while len(node):
        is_within_whole |= local_name(node) in whole
        is_within_unwanted |= local_name(node) in unwanted
        for child in node[:-1]:
            if not isinstance(child.tag, str):  # an entity that is not declared
                node.remove(child)
            elif is_within_unwanted or local_name(child) in unwanted:
                _drop(child)
            elif not is_within_whole:
                yield (child if top is None else top), child
                _drop(child)
        node = node[-1]
        top = node if top is None else top


def _drop(element: Element) -> None:
    element.clear()  # or lxml would give each descendant its namespaces anew
    element.getparent().remove(element)
