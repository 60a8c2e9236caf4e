"""A DDS domain on loopback that nothing else uses, for the demo and the tests. Needs no rclpy."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

DOMAINS = range(1, 101)  # 0 is everyone's default, and higher ones reach Linux's ephemeral ports
CLAIM_PORT = 22119  # plus the domain: the convention of ROS's own domain_coordinator

# Settings that would carry traffic beyond this machine, or override the discovery range.
_OUTWARD = (
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
)


@contextmanager
def isolated_environment() -> Iterator[dict[str, str]]:
    """Give a copy of this process's environment, set to a domain that is ours until the block ends."""
    taken = os.environ.get("ROS_DOMAIN_ID", "").strip()
    # In random order, so that a domain is seldom used again while its last nodes still wind down.
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        claim = None if str(domain) == taken or _has_nodes(domain) else _claim(domain)
        if claim is not None:
            with claim:
                kept = {name: value for name, value in os.environ.items() if name not in _OUTWARD}
                yield kept | {"ROS_DOMAIN_ID": str(domain)} | _on_loopback()
            return
    raise OSError(f"all ROS domains from {DOMAINS[0]} to {DOMAINS[-1]} are in use on this machine")


def _on_loopback() -> dict[str, str]:
    """Humble knows only ROS_LOCALHOST_ONLY, of which later releases warn. They all have `service_msgs`."""
    is_humble = os.environ.get("ROS_DISTRO") == "humble" or find_spec("service_msgs") is None
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"} | ({"ROS_LOCALHOST_ONLY": "1"} if is_humble else {})


def _claim(domain: int) -> socket.socket | None:
    """Hold the domain by a bound socket, which the system frees however this process ends."""
    return _bind(socket.SOCK_STREAM, CLAIM_PORT + domain)


def _has_nodes(domain: int) -> bool:
    """Whether one of the domain's first participants holds its RTPS discovery port."""
    for participant in range(8):
        probe = _bind(socket.SOCK_DGRAM, 7410 + 250 * domain + 2 * participant)
        if probe is None:
            return True
        probe.close()
    return False


def _bind(kind: socket.SocketKind, port: int) -> socket.socket | None:
    bound = socket.socket(socket.AF_INET, kind)
    try:
        bound.bind(("127.0.0.1", port))
    except OSError:
        bound.close()
        return None
    return bound
