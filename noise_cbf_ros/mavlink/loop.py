"""The link in real time: waiting for the autopilot, and stepping at the filter's period."""

import math
import select
import threading
import time
from collections.abc import Callable, Iterable

from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.endpoints import Endpoint
from noise_cbf_ros.mavlink.firmwares import firmware_of
from noise_cbf_ros.mavlink.protocol import COMPONENT, Sender
from noise_cbf_ros.mavlink.proxy import Proxy
from noise_cbf_ros.mavlink.requests import ROUND, heartbeat

PATIENCE = 5.0  # s without an autopilot, after which the user is told
DRAIN = 1.0  # s; a link that is never idle for so long has caught up by then


def find_autopilot(vehicle: Endpoint, system: int | None, impatient: Callable[[], None]) -> Autopilot:
    """Wait for the heartbeat of a PX4 or ArduCopter, of this system if one is given."""
    sender, called, warn_at = Sender(system or 1, COMPONENT), -math.inf, time.monotonic() + PATIENCE
    while True:
        if (now := time.monotonic()) - called >= ROUND:  # a UDP server speaks only when spoken to
            called = now
            vehicle.write(sender.pack(heartbeat()))
        if now > warn_at:
            warn_at = math.inf
            impatient()
        _wait([vehicle], ROUND / 4)
        for message in vehicle.read():
            if system in (None, message.get_srcSystem()) and (firmware := firmware_of(message)):
                return Autopilot(firmware, message, time.monotonic)


def drain(endpoints: Iterable[Endpoint]) -> None:
    """Drop what has piled up while the filter was compiled: old poses, and commands that nobody waits for."""
    for endpoint in endpoints:
        end = time.monotonic() + DRAIN
        while (endpoint.read() or _wait([endpoint], 0)) and time.monotonic() < end:
            pass


def run(proxy: Proxy, stop: threading.Event) -> None:
    """Fly until `stop` is set. The drone is stopped and the dose saved, however this ends."""
    period, due = proxy.flight.config.filter.period, time.monotonic()
    try:
        while not stop.is_set():
            _wait(proxy.endpoints, due - time.monotonic())
            proxy.relay()
            if (now := time.monotonic()) >= due:
                due = max(due + period, now + period / 2)  # steps that were missed are not made up for
                proxy.step()
    finally:
        proxy.close()


def _wait(endpoints: Iterable[Endpoint], seconds: float) -> bool:
    files = [file for endpoint in endpoints for file in endpoint.files()]
    return bool(select.select(files, [], [], max(seconds, 0.0))[0])
