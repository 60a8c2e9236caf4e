"""Parse OpenStreetMap XML as a stream, keeping compactly what outlines are made of."""

import codecs
import zlib
from array import array
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from xml.parsers import expat

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.maps.formats import osm
from noise_cbf_ros.maps.formats.packing import unpacked
from noise_cbf_ros.maps.formats.source import Request
from noise_cbf_ros.reading.report import shown
from noise_cbf_ros.reading.text import MEGABYTE, marked_encoding

XML_BYTES = 500 * MEGABYTE  # unpacked; about a minute's work
_STRAY_BYTES = "noise_cbf_ros.windows_1252"
_KINDS = ("node", "way", "relation")


@dataclass(slots=True)
class Element:
    """A node, way or relation, or a relation's mention of one."""

    kind: str
    id: int
    tags: dict[str, str] = field(default_factory=dict)
    nodes: Any = field(default_factory=lambda: array("q"))
    inline: list[tuple[float, float]] = field(default_factory=list)  # positions, as `out geom` writes them
    members: list["Element"] = field(default_factory=list)


class Elements:
    """Collects a file's elements from the parser."""

    def __init__(self) -> None:
        self.wanted: dict[tuple[str, int], Element] = {}
        self.ways: dict[int, Element] = {}
        self.streets: dict[tuple[str, int], str] = {}  # of the houses in associatedStreet relations
        self.remark = ""  # Overpass's word on a query that failed
        self._ids, self._positions = array("q"), array("d")
        self._open = Element("", 0)
        self._deleted = self._in_remark = False

    def positions(self, element: Element) -> Floats:
        """Return a node's or a way's longitudes and latitudes, with NaN for a node that the file lacks."""
        if element.inline:
            return np.array(element.inline)
        ids, positions = self._sorted
        wanted = np.array(element.nodes or [element.id] * (element.kind == "node"), np.int64)
        rows = np.searchsorted(ids[:-1], wanted)
        return np.asarray(positions[np.where(ids[rows] == wanted, rows, -1)])

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats]:
        ids = np.frombuffer(self._ids, np.int64)
        order = np.argsort(ids)
        positions = np.frombuffer(self._positions).reshape(-1, 2)[order]
        return np.r_[ids[order], 0], np.vstack([positions, (np.nan, np.nan)])

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Take an opening tag."""
        if name == "nd":
            way = self._open.members[-1] if self._open.members else self._open
            if "ref" in attributes:
                way.nodes.append(int(attributes["ref"]))
            if "lon" in attributes or way.inline:
                way.inline.append((float(attributes.get("lon", "nan")), float(attributes.get("lat", "nan"))))
        elif name == "tag":
            self._open.tags[attributes["k"]] = attributes["v"]
        elif name in _KINDS:
            self._open = Element(name, int(attributes["id"]))
            self._deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            if name == "node" and "lon" in attributes and not self._deleted:
                self._ids.append(self._open.id)
                self._positions.extend((float(attributes["lon"]), float(attributes["lat"])))
        elif name == "member":
            self._open.members.append(Element(attributes["type"], int(attributes["ref"])))
        self._in_remark = name == "remark"

    def end(self, name: str) -> None:
        """Take a closing tag."""
        self._in_remark, element = False, self._open
        if name not in _KINDS or self._deleted:
            return
        if name == "way":
            self.ways[element.id] = element
        kind = element.tags.get("type", "multipolygon") if name == "relation" else "multipolygon"
        if kind == "associatedStreet" and "name" in element.tags:
            self.streets.update({(house.kind, house.id): element.tags["name"] for house in element.members})
        if element.tags and kind == "multipolygon" and osm.matters(element.tags, name):
            self.wanted[name, element.id] = element
        else:
            element.tags.clear()

    def text(self, text: str) -> None:
        """Take text between tags."""
        if self._in_remark:
            self.remark = (self.remark + text)[:300]


def parse(request: Request) -> Elements:
    """Return the elements of a file, or raise InputError if it is damaged, incomplete or too large."""
    elements, parser = Elements(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = elements.start, elements.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = elements.text, _refuse_entity
    try:
        size, stated = 0, request.path.stat().st_size
        with unpacked(request.path) as file:
            piece = file.read(MEGABYTE)
            decoder = _decoder(piece)
            while piece:
                if max(size := size + len(piece), stated) > XML_BYTES:
                    raise InputError(
                        f"{request.path}: it passes the limit of {XML_BYTES // MEGABYTE} MB of XML; "
                        f"{osm.EXTRACT}"
                    )
                text = decoder.decode(piece)
                text = text.lstrip("\ufeff \t\r\n") if size == len(piece) else text
                parser.Parse(text.rstrip("\x1a"), False)
                piece = file.read(MEGABYTE)
            parser.Parse(b"", True)
    except InputError:
        raise
    except KeyError as error:
        raise request.damaged("OSM XML", f"line {parser.CurrentLineNumber} lacks {error}") from None
    except (expat.ExpatError, ValueError, LookupError, OverflowError, OSError, EOFError, zlib.error) as error:
        raise request.damaged("OSM XML", error) from None
    if "error" in elements.remark:
        raise request.damaged("a whole map", f"the server wrote {shown(elements.remark.strip())} into it")
    return elements


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    """Go by the bytes: an editor that saves in another encoding leaves the declaration saying UTF-8."""
    return codecs.getincrementaldecoder(marked_encoding(head) or "utf-8")(_STRAY_BYTES)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def _refuse_entity(*_: Any) -> None:
    raise ValueError("it declares XML entities, which no map has")
