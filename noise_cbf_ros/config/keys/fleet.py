"""The keys of the `fleet` section."""

from noise_cbf_ros.config.key import Key

KEYS = {
    "fleet.ledger": Key(
        "The shared ledger: sqlite:///PATH or postgresql://USER@HOST/DATABASE. "
        "A relative path starts at the configuration file.",
        kind="secret", required=True,
    ),
    "fleet.drone": Key("This drone's name, which no other in the fleet has.", kind="text", required=True),
}  # fmt: skip
