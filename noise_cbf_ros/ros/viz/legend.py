"""The words in the picture: the place nearest its limit, and what the colours mean."""

from collections.abc import Mapping

import numpy as np
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.viz.flight_markers import WHITE, FlightMarkers
from noise_cbf_ros.ros.viz.marker_shapes import figure, share_colours, solid

SHARES = np.array([0.1, 0.5, 1.0, 2.0])
IN_DECIBELS = ("10 dB under", "3 dB under", "at the limit", "over the limit")
IN_PERCENT = ("10%", "50%", "at the limit", "over the limit")
LINE_SPACING, LETTER_WIDTH = 1.4, 0.55  # of the height of the text


def caption(flight: FlightMarkers, position: Floats, values: Mapping[str, str]) -> Marker:
    """Return the filter's status as text to the north of the drone."""
    lines = ["quiet"]
    if name := values.get("worst_building"):
        lines = [f"{name}: {float(values['share_of_limit']):.0%}"]
        if values["level_db"]:
            lines.append(f"{values['level_db']} dB against {values['worst_rule']}")
    if status := values.get("status"):
        causes = filter(None, (values["cause"], values["cause_building"]))
        lines.append(", ".join([status, *causes]))
    size = flight.text_height
    return _text(
        "worst", flight.flat(position) + np.array([0, flight.radius + 2.5 * size, 0]), size, "\n".join(lines)
    )


def legend(flight: FlightMarkers, position: Floats, config: Config) -> list[Marker]:
    """Return a swatch and a line of text for each colour, to the south of the drone."""
    size, texts = (
        0.7 * flight.text_height,
        IN_DECIBELS if isinstance(config.kernel, AcousticKernel) else IN_PERCENT,
    )
    rows = np.arange(len(SHARES), 0, -1)[:, None] * np.array([0, -LINE_SPACING * size, 0])
    places = flight.flat(position) + rows - np.array([4 * size, flight.radius, 0])
    markers = [figure("legend", Marker.CUBE_LIST, places, size, share_colours(SHARES))]
    for index, (place, text) in enumerate(zip(places, texts, strict=True)):
        middle = place + np.array([size * (1 + LETTER_WIDTH * len(text) / 2), 0, 0])
        markers.append(_text("legend", middle, size, text, index + 1))
    return markers


def _text(name: str, middle: Floats, height: float, text: str, index: int = 0) -> Marker:
    marker = solid(name, Marker.TEXT_VIEW_FACING, middle, (0, 0, height), WHITE, index)
    marker.text = text
    return marker
