"""GPX tracks."""

import math
import re
from array import array
from xml.parsers import expat

import numpy as np

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables import values

ROOT = re.compile(r"\A(<.*)?<(\w+:)?gpx[\s>]", re.S)
# The parser's complaints about a document that merely ends too soon.
CUT = {
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_PARTIAL_CHAR,
}


class _Points:
    """Collects the track points while expat goes through the file."""

    def __init__(self, source: Source) -> None:
        self.places, self.times, self.lines = array("d"), list[str](), array("q")
        self._source, self._text = source, ""
        self._point: dict[str, str] | None = None
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._refuse_entities

    def _refuse_entities(self, *_: object) -> None:
        raise self._source.error("declares XML entities, which no GPX track has; remove its DOCTYPE")

    def _characters(self, text: str) -> None:
        self._text += text

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text = ""
        if name.endswith("trkpt"):
            self._point = attributes

    def _end(self, name: str) -> None:
        if (point := self._point) is None:
            return
        if not name.endswith("trkpt"):
            point.setdefault(name.rpartition(":")[2], self._text.strip())
            return
        self._point = None
        try:
            place = [float(point.get(key, "").replace(",", ".") or "nan") for key in ("lon", "lat", "ele")]
        except ValueError as error:
            raise self._source.error(f"line {self.parser.CurrentLineNumber}: {error}") from None
        if (fix := point.get("fix")) in ("none", "2d"):
            place = [*place[:2], math.nan] if fix == "2d" else [math.nan] * 3
        self.places.extend(place)
        self.times.append(point.get("time", ""))
        self.lines.append(self.parser.CurrentLineNumber)


def _poses(source: Source) -> RawPoses:
    points = _Points(source)
    try:
        points.parser.Parse("\n".join(source.lines).lstrip(), True)
    except expat.ExpatError as error:
        if expat.ErrorString(error.code) not in CUT:
            raise source.error(
                f"the GPX file is damaged ({error}); mend that line, or export it again"
            ) from None
        source.warn_of_cut()
    if not any(points.times):
        raise source.error(
            "the GPX file has no track points with times, and a dose needs them; export the flown track, "
            "not a route or waypoints"
        )
    try:
        clock = values.clock_times(points.times)
    except values.BadCell as error:
        row, mend = error.args
        raise source.error(
            f"line {points.lines[row]}: cannot read {points.times[row][:60]!r}; {mend}"
        ) from None
    return RawPoses(clock.seconds, np.array(points.places).reshape(-1, 3), True, "sea", date=clock.date)


FORMAT = LogFormat("a GPX track", lambda source: ROOT.search(source.head_text), _poses)
