"""The keys of the `sim` section. The filter never reads them."""

from noise_cbf_ros.config.key import Key

KEYS = {
    "sim.model": Key(
        "The simulated drone. Left out, that of `drone.preset`, and without one the lag.",
        kind="choice", choices=("ardupilot", "px4", "lag"),
    ),
    "sim.wind": Key(
        "The strongest simulated wind, gusts included. Calm when left out. The lag feels none.", "m/s",
        low=0, high=30,
    ),
    "sim.wind_from": Key(
        "Where the wind comes from, clockwise from north. From the west when left out.", "degrees",
        low=0, high=360,
    ),
    "sim.seed": Key("Chooses the gusts.", kind="integer", low=0, high=2**31),
}  # fmt: skip
