"""The words beside the picture, as HTML in which users' text stays text."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.colours import COLOURS, scale_for
from noise_cbf_ros.core.numeric.arrays import Floats

LINES = {
    "reference": ("#e600b8", "reference"),
    "command": (style.GOAL, "command"),
    "trail": (style.FLOWN, "flown"),
    "backup": (style.BOUND, "backup path"),
    "unfiltered": (style.RECORDED, "unfiltered"),
}


class DroneState(NamedTuple):
    """One drone at one moment, in the map frame. What is not known is None."""

    position: Floats | None
    reference: Floats | None
    command: Floats | None
    trail: Floats  # shape (n, 3)
    backup: Floats | None
    status: str
    remarks: Sequence[str] = ()


def state_html(drones: Mapping[str, DroneState], worst: Sequence[tuple[str, float]], acoustic: bool) -> str:
    """Return what each drone is doing, and the places nearest their limits."""
    parts = [] if drones else ["<p>No drone is flying, or none is heard.</p>"]
    for name, drone in drones.items():
        lines = [*drone.remarks]
        if drone.reference is not None and drone.command is not None:
            asked, sent = (math.hypot(*velocity) for velocity in (drone.reference, drone.command))
            lines.insert(0, f"reference {asked:.1f} m/s, command {sent:.1f} m/s")
        heading = f"<b>{escape(name)}</b> {escape(drone.status)}"
        parts.append(f"<p>{'<br>'.join([heading, *map(escape, lines)])}</p>")
    if worst:
        items = "".join(f"<li>{escape(name)}: {_used(share, acoustic)}</li>" for name, share in worst)
        parts.append(f"<b>Nearest their limits</b><ol style='margin:0;padding-left:1.5em'>{items}</ol>")
    return _block("".join(parts))


def legend_html(acoustic: bool, lines: Sequence[str]) -> str:
    """Return the key to the buildings' colours and to these lines."""
    scale = scale_for(acoustic)
    areas = "".join(_key(colour, text, 0.9) for colour, text in zip(COLOURS, scale.steps, strict=True))
    strokes = "".join(_key(*LINES[name], 0.25) for name in lines)
    columns = f"<div><b>{scale.title}</b>{areas}</div><div><br>{strokes}</div>"
    return _block(f"<div style='display:flex;gap:1.5em'>{columns}</div>")


def _used(share: float, acoustic: bool) -> str:
    if not acoustic:
        return f"{share:.0%} of the limit"
    decibels = 10 * math.log10(share)
    return f"{abs(decibels):.1f} dB {'over' if decibels > 0.005 else 'below'}"


def _key(colour: str, text: str, height: float) -> str:
    patch = f"display:inline-block;width:1.4em;height:{height}em;vertical-align:middle;background:{colour}"
    return f"<div><span style='{patch}'></span> {text}</div>"


def _block(html: str) -> str:
    return f"<div style='font-size:13px;padding:0 12px 8px;overflow-wrap:anywhere'>{html}</div>"
