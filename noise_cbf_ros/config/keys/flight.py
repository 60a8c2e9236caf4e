"""The keys of the `flight` section."""

from noise_cbf_ros.config.key import Key, choice_key
from noise_cbf_ros.core.model import Flight
from noise_cbf_ros.reading import limits

KEYS = {
    "flight.start_time": Key(
        "When a simulated flight, or a log without dates, begins: ISO 8601, as 2026-06-01T14:00:00+02:00. "
        "Without an offset it is in `noise.time_zone`.",
        kind="text",
    ),
    "flight.start": Key("Where the simulated drone starts. Required with a goal or waypoints.", "m", "point"),
    "flight.goal": Key("Where it is sent.", "m", "point"),
    "flight.waypoints": Key("Places to visit in turn, in place of `goal`.", kind="list"),
    "flight.waypoints[].at": Key("The place. One on the ground is a landing.", "m", "point", required=True),
    "flight.waypoints[].hold": Key("How long to stay there.", "s", default=0.0, low=0, high=limits.DURATION),
    "flight.waypoints[].speed": Key(
        "The speed on the leg that leads there. Left out, the drone's highest.", "m/s", low=0.01, high=1000
    ),
    "flight.mission": Key(
        "A QGroundControl `.plan` or Mission Planner `.waypoints` file, in place of `start` and `waypoints`.",
        kind="text",
    ),
    "flight.return_altitude": Key(
        "The least height above home at which the autopilot flies a mission's return. "
        "Left out, the drone returns at the height that it has.",
        "m", low=0, high=limits.HEIGHT,
    ),
    "flight.duration": Key(
        "How long the simulation runs, arrived or not. Required with a goal; otherwise, until the end.",
        "s", low=0.001, high=limits.DURATION,
    ),
    "flight.planner": choice_key(
        Flight, "planner", "The reference: straight at each place, or along a route round and over buildings."
    ),
}  # fmt: skip
