"""The keys of the `flight` section."""

from noise_cbf_ros.config.key import Key, choice_key
from noise_cbf_ros.core.model import Flight
from noise_cbf_ros.reading import limits

KEYS = {
    "flight.start": Key("Where the simulated drone starts.", "m", "point", required=True),
    "flight.goal": Key("Where it is sent.", "m", "point", required=True),
    "flight.duration": Key(
        "How long the simulation runs, arrived or not.", "s", required=True, low=0.001, high=limits.DURATION
    ),
    "flight.planner": choice_key(
        Flight, "planner", "The reference: straight at the goal, or along a route round and over buildings."
    ),
}  # fmt: skip
