"""A planner, the MAVLink filter and a stand-in autopilot: in simulated time, or as a real process."""

import math
import socket
import subprocess
import sys
import time
from unittest.mock import patch

import numpy as np
import shapely
from flights import write_config
from mavlink_stand_in import MODES, MavlinkStandIn, swapped

from noise_cbf_ros.config import load_config
from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.firmwares import firmware_of
from noise_cbf_ros.mavlink.protocol import Parser, Sender, mav
from noise_cbf_ros.mavlink.proxy import Proxy
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.live_flight import LiveFlight
from noise_cbf_ros.runtime.parameters import read_settings

FIRMWARES = ("px4", "ardupilot")
PERIOD = 0.05
WALL = shapely.box(0, -40, 20, 40)  # its west face is at x = 0
HEIGHT, POWER, FLOOR, LIMIT = 60, 85, 40, 58
VELOCITY, POSITION = 1479, 0b110111111000
NAN = math.nan


def write_site(folder, firmware, **drone):
    wall = {
        "name": "wall",
        "polygon": [list(corner) for corner in WALL.exterior.coords[:4]],
        "height": HEIGHT,
    }
    site = {"buildings": [wall], "dimensions": 3, "origin": {"latitude": 48.71, "longitude": 2.17}}
    return write_config(folder, map=site, drone={"preset": firmware, "max_altitude": 30, **drone})


def true_share(track):
    """Return the highest dose on the wall's west face as a share of its limit, by brute force."""
    track = np.array(track)[::5]
    y, z = np.meshgrid(np.arange(-40, 40.1, 1.0), np.arange(0, 40.1, 1.0))
    dose = np.zeros(y.shape)
    for (_, *place), seconds in zip(track[1:], np.diff(track[:, 0]), strict=True):
        squared = place[0] ** 2 + (y - place[1]) ** 2 + (z - place[2]) ** 2
        dose += seconds * np.maximum(10 ** (POWER / 10) / (4 * math.pi * squared) - 10 ** (FLOOR / 10), 0)
    return dose.max() / 10 ** (LIMIT / 10)


class Planner:
    """What a script does. A subclass carries its frames, and lets time pass."""

    def __init__(self, standin):
        self.standin, self.drone = standin, standin.core
        self.heard = []
        self.streaming = None  # a message that is sent at every step
        self.linked = True  # whether frames pass between the filter and the autopilot
        self._sender = Sender(255, 190)

    def send(self, message):
        self.send_bytes(frame := self._sender.pack(message))
        return frame

    def wait(self, seconds):
        end = self.drone.time + seconds - 1e-6
        self.until(lambda: self.drone.time >= end, "time to pass", seconds + 1)

    def until(self, condition, what, patience=40):
        end = self.drone.time + patience
        while not condition():
            assert self.drone.time < end, f"waited in vain for {what} at {self.drone.position}:\n{self.log}"
            if self.streaming:
                self.send(self.streaming)
            self.step()

    def of_kind(self, kind):
        return [message for message in self.heard if message.get_type() == kind]

    def texts(self):
        return "".join(message.text for message in self.of_kind("STATUSTEXT"))

    def ask(self, message, number):
        """Send a message, and return whether it is acknowledged as accepted."""
        start = len(self.of_kind("COMMAND_ACK"))

        def answers():
            return [ack for ack in self.of_kind("COMMAND_ACK")[start:] if ack.command == number]

        self.send(message)
        self.until(answers, f"the answer to {message}", 10)
        return answers()[0].result == mav.MAV_RESULT_ACCEPTED

    def command(self, name, *values):
        number = getattr(mav, f"MAV_CMD_{name}")
        return self.ask(mav.MAVLink_command_long_message(1, 1, number, 0, *(*values, *[0] * 7)[:7]), number)

    def set_mode(self, name):
        number = MODES[self.standin.firmware][name]
        parts = (number >> 16 & 255, number >> 24) if self.standin.firmware == "px4" else (number,)
        return self.command("DO_SET_MODE", 1, *parts)

    def take_off(self, height):
        """Arm and climb as each autopilot's examples do, and end in the mode that obeys setpoints."""
        self.until(lambda: self.of_kind("HEARTBEAT"), "a heartbeat")
        if self.standin.firmware == "px4":
            self.streaming = setpoint(velocity=(0, 0, 1.5))
            self.wait(0.3)
        assert self.set_mode("external") and self.command("COMPONENT_ARM_DISARM", 1), self.log
        if self.standin.firmware == "ardupilot":
            self.streaming = setpoint(velocity=(0, 0, 0))  # sent straight, this would end the take-off
            assert self.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, height), self.log
        self.until(lambda: self.drone.position[2] > height - 0.3, "the take-off")
        self.streaming = setpoint(velocity=(0, 0, 0))


def setpoint(position=None, velocity=None, *, frame=1, mask=None, acceleration=(0, 0, 0), yaw=0, yaw_rate=0):
    """Return a SET_POSITION_TARGET_LOCAL_NED, from east-north-up."""
    mask = mask if mask is not None else VELOCITY if position is None else POSITION
    vectors = (swapped(vector or (0, 0, 0)) for vector in (position, velocity, acceleration))
    numbers = (number for vector in vectors for number in vector)
    return mav.MAVLink_set_position_target_local_ned_message(0, 1, 1, frame, mask, *numbers, yaw, yaw_rate)


class _Pipe:
    def __init__(self, write):
        self.write, self.waiting, self._parser = write, b"", Parser()

    def read(self):
        data, self.waiting = self.waiting, b""
        return self._parser.feed(data)


class SimulatedRig(Planner):
    """Starts with the filter settled and, if the drone is in the air, in command of it."""

    def __init__(self, folder, firmware, start, *, drone=None, parameters=None, settings=None, **options):
        config = load_config(write_site(folder, firmware, **drone or {}))
        super().__init__(MavlinkStandIn(firmware, start, origin=config.site.origin, **options))
        self.standin.parameters |= parameters or {}
        self.lines = []
        self._vehicle = _Pipe(lambda frame: self.linked and self.standin.hear(frame))
        self._planner = _Pipe(lambda frame: self.heard.extend(Parser().feed(frame)))
        heartbeat = Parser().feed(self.standin.advance(PERIOD)[0])[0]
        autopilot = Autopilot(firmware_of(heartbeat), heartbeat, lambda: self.drone.time)
        clock = FlightClock(lambda: round(self.drone.time * 1e9), PERIOD, 0.5)
        self.flight = LiveFlight(config, read_settings({"autopilot": firmware, **(settings or {})}), clock)
        timeout = autopilot.firmware.setpoint_timeout
        links = self._vehicle, [self._planner]
        self.proxy = Proxy(self.flight, autopilot, *links, timeout=timeout, log=self.lines.append)
        self.wait(1.2)
        if self.drone.armed:
            assert self.set_mode("external")
            self.wait(0.3)
            self.standin.received.clear()

    @property
    def log(self):
        return "\n".join(line.text for line in self.lines)

    def send_bytes(self, data):
        self._planner.waiting += data

    def step(self):
        frames = self.standin.advance(PERIOD)
        self._vehicle.waiting += b"".join(frames) if self.linked else b""
        self.proxy.relay()
        with patch("noise_cbf_ros.runtime.faults.LINGER", 0):  # it is in real time
            self.faults = self.proxy.step()


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class ProcessRig(Planner):
    """`noise-cbf fly` over UDP on loopback, in real time."""

    def __init__(self, folder, firmware, start, *arguments, **options):
        path = write_site(folder, firmware)
        super().__init__(MavlinkStandIn(firmware, start, origin=load_config(path).site.origin, **options))
        self._vehicle, self._planner = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
        for end in (self._vehicle, self._planner):
            end.bind(("127.0.0.1", 0))
            end.setblocking(False)
        self._filter = "127.0.0.1", free_port()
        urls = f"udpin:127.0.0.1:{self._filter[1]}", f"udpout:127.0.0.1:{self._planner.getsockname()[1]}"
        command = ["fly", path, "--connect", urls[0], "--listen", urls[1], *arguments]
        self._log, self._peer, self._last = folder / "fly.log", None, time.monotonic()
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "noise_cbf_ros.cli.main", *command], stderr=log
            )

    @property
    def log(self):
        return self._log.read_text()

    def send_bytes(self, data):
        self._planner.sendto(data, self._peer)

    def step(self):
        assert self.process.poll() is None, self.log
        time.sleep(0.02)
        before, self._last = self._last, time.monotonic()
        for frame in self.standin.advance(self._last - before):
            if self.linked:
                self._vehicle.sendto(frame, self._filter)
        for data, _ in _datagrams(self._vehicle):
            if self.linked:
                self.standin.hear(data)
        for data, peer in _datagrams(self._planner):
            self._peer = peer
            self.heard += Parser().feed(data)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._vehicle.close()
        self._planner.close()


def _datagrams(end):
    try:
        while True:
            yield end.recvfrom(4096)
    except BlockingIOError:
        return
