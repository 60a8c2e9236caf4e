"""One run of `noise-cbf fly`, from opening the links to the last zero."""

import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.mavlink import loop
from noise_cbf_ros.mavlink.endpoints import open_endpoint
from noise_cbf_ros.mavlink.journal import Journal
from noise_cbf_ros.mavlink.proxy import Proxy
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.live_flight import LiveFlight, freeze_heap
from noise_cbf_ros.runtime.parameters import read_settings

WRITE_INTERVAL = 0.2  # s


class Options(NamedTuple):
    connect: str
    listen: Sequence[str]
    system: int | None = None
    timeout: float | None = None  # s for which a velocity stays in force
    recording: Path | None = None


def fly(config: Config, options: Options, parameters: Mapping[str, Any]) -> None:
    """Filter until an exception, such as a signal's, ends it. `parameters` are those of `Settings`."""
    with ExitStack() as stack:
        vehicle = stack.enter_context(closing(open_endpoint(options.connect, "--connect")))
        planners = [stack.enter_context(closing(open_endpoint(url, "--listen"))) for url in options.listen]
        journal = Journal(options.recording)
        stack.callback(journal.write)

        def say(text: str, level: Level = Level.OK) -> None:
            journal.log(Fault(level, text))
            journal.write()

        say(f"waiting for the autopilot on {options.connect}")
        hint = "no heartbeat from PX4 or ArduCopter yet: check the address, its direction and the baud rate"
        found = loop.find_autopilot(vehicle, options.system, lambda: say(hint, Level.WARN))
        say(f"found {found.firmware.title} as system {found.address[0]}; preparing the filter")
        flight = LiveFlight(config, read_settings({**parameters, "autopilot": found.firmware.name}))
        if config.site.origin is None and not flight.settings.frame_offset:
            say("without map.origin or --frame-offset, the autopilot's local zero is the map's", Level.WARN)
        freeze_heap()
        loop.drain([vehicle, *planners])
        say(f"filtering; the planner connects at {', '.join(options.listen)}")
        timeout = options.timeout or found.firmware.setpoint_timeout
        _serve(
            Proxy(flight, found, vehicle, planners, timeout=timeout, log=journal.log, record=journal.record),
            journal,
        )


def _serve(proxy: Proxy, journal: Journal) -> None:
    """The filter has a thread of its own, so that a signal never cuts a step short."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            flying = pool.submit(loop.run, proxy, stop)
            while not wait([flying], WRITE_INTERVAL).done:
                journal.write()
        finally:
            stop.set()
    flying.result()
