"""A live flight in simulated time and without ROS: the test is the link, and plays the planner."""

import math
from unittest.mock import patch

import numpy as np
import yaml
from stand_in import LANDING, ON_GROUND, SOMEWHERE, STAND_INS

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.config import load_config
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.runtime import faults
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.inputs import Pose, Reference, VehicleState
from noise_cbf_ros.runtime.live_flight import LiveFlight
from noise_cbf_ros.runtime.parameters import read_settings

OK, WARN, ERROR = 0, 1, 2
WALL = 10.0  # its face is at this x, and it hears the drone from 5 m
NEAR, RATE = 7.0, 0.64  # a drone at this x gives it so much dose a second
ZERO = (0.0, 0.0, 0.0)
ORIGIN = {"latitude": SOMEWHERE.latitude, "longitude": SOMEWHERE.longitude}
BLOCK, ROOF = 40.0, 20.0  # the x of the block's face, and its height


def write_site(folder, *, limit=1000.0, wall=WALL, origin=None, **drone):
    """Write one long wall in the plane, by default with a limit so high that the noise restrains nothing."""
    site = {
        "map": {"buildings": [{"name": "school", "polygon": [[wall, -20], [30, -20], [30, 20], [wall, 20]]}]},
        "noise": {"kernel": "parabolic", "peak": 1.0, "sigma": 0.04, "limit": limit},
        "drone": {"rotor_radius": 0.1, "max_speed": 3.0, **drone},
    }
    if origin:
        site["map"]["origin"] = origin
    return _written(folder, site)


def write_block(folder, preset=None, *, dimensions=3, origin=ORIGIN, noise=None, **drone):
    """Write a block of flats in decibels, with an altitude band."""
    outline = [[BLOCK, -60], [BLOCK + 30, -60], [BLOCK + 30, 60], [BLOCK, 60]]
    band = {"min_altitude": 3, "max_altitude": 30} if dimensions == 3 else {}
    site = {
        "map": {
            "dimensions": dimensions,
            "buildings": [{"name": "flats", "polygon": outline, "height": ROOF}],
        },
        "noise": {
            "kernel": "acoustic",
            "sound_power_db": 85,
            "floor_db": 45,
            "limit_db": 62,
            **(noise or {}),
        },
        "filter": {"period": 0.05},
        "drone": {"rotor_radius": 0.15, "max_speed": 5, **band},
    }
    site["drone"] |= ({"preset": preset} if preset else {"max_climb_speed": 3}) | drone
    if origin:
        site["map"]["origin"] = origin
    return _written(folder, site)


def _written(folder, site):
    path = folder / "site.yaml"
    path.write_text(yaml.safe_dump(site))
    return path


def verdict_of(config, drone):
    """Judge a stand-in's whole flight by its true track."""
    rows = np.array(list(drone.track))
    return judge(config, Track(rows[:, 0], rows[:, 1:], np.zeros(len(rows))))


class Bench:
    """Each step hands over `pose` and `reference`: a vector, a function of the time, or None."""

    def __init__(self, path, parameters=None, *, pose=None, reference=None, start=100.0):
        self.config, settings = load_config(path), read_settings(parameters or {})
        self.time, self.period = start, self.config.filter.period
        clock = FlightClock(lambda: round(self.time * 1e9), self.period, settings.pose_timeout)
        self.flight = LiveFlight(self.config, settings, clock)
        self.situation = self.flight.situation
        self.pose, self.reference = pose, reference
        self.sent, self.faults, self.log, self.phases = [], {}, [], []

    def __getitem__(self, key):
        return self.flight.values()[key]

    command = property(lambda self: self.sent[-1])
    dose = property(lambda self: self.flight.safety.ledger.max_dose)
    level = property(lambda self: max((fault.level for fault in self.faults.values()), default=OK))
    message = property(lambda self: "; ".join(fault.text for fault in self.faults.values()))

    def run(self, seconds, until=None):
        """Fly so long, or until a condition that must come true by then. Return the commands sent."""
        first = len(self.sent)
        with patch.object(faults, "LINGER", 0.0):  # which counts real time
            for _ in range(round(seconds / self.period)):
                self.time += self.period
                before, self.faults = self.faults, self.flight.tick(self)
                self.log += [fault.text for fault in faults.changes(before, self.faults)]
                if self["phase"] not in self.phases[-1:]:
                    self.phases.append(self["phase"])
                if until and until():
                    return self.sent[first:]
        assert until is None, f"it did not happen in {seconds} s: {self.flight.values()} {self.log}"
        return self.sent[first:]

    def receive(self, situation, _):
        now = self.flight.clock.now
        pose, reference = (given(now) if callable(given) else given for given in (self.pose, self.reference))
        if pose is not None:
            situation.see_pose(pose if isinstance(pose, Pose) else Pose(now, _floats(pose), 0.0, 0.0, None))
        if reference is not None:
            situation.see_reference(Reference(now, _floats(reference)))

    def send(self, output):
        self.sent.append(output.velocity)


class Flown(Bench):
    """A stand-in flies. It `tells` its "state", only "armed" and the mode, "motors" or "nothing"."""

    def __init__(self, path, firmware, start=ZERO, parameters=None, *, tells="state", **drone):
        super().__init__(path, {"autopilot": firmware} | (parameters or {}), pose=self.estimate)
        self.drone = STAND_INS[firmware](start, terrain=self.config.site.terrain, **drone)
        self.firmware, self.tells = firmware, tells

    def estimate(self, now):
        position, velocity = map(_floats, self.drone.estimate())
        return Pose(now, position, self.drone.yaw, 0.0, velocity if self.firmware == "px4" else None)

    def receive(self, situation, arrival):
        drone = self.drone
        drone.advance(self.period)
        situation.see_datum(Datum(*drone.reference[:2], self.firmware))
        if self.tells == "motors":
            situation.motors_on = drone.armed
        elif self.tells != "nothing":
            landed = drone.landed_state == ON_GROUND if self.tells == "state" else None
            manoeuvre = "landing" if drone.landed_state == LANDING else "takeoff" * (drone.mode == "takeoff")
            state = VehicleState(
                self.flight.clock.now, drone.armed, landed, drone.mode == "external", manoeuvre
            )
            situation.see_vehicle(state)
        super().receive(situation, arrival)

    def send(self, output):
        super().send(output)
        self.drone.velocity_setpoint(*output)
        if self.firmware == "px4":
            self.drone.offboard_heartbeat()

    def start(self):
        """Stand for a while, then arm in the mode that obeys velocities."""
        self.run(2)
        assert self.drone.set_mode("external") and self.drone.arm()
        self.run(1)

    def take_off(self, height):
        """Arm and take off, as each autopilot wants it."""
        self.start()
        if self.firmware == "px4":
            self.reference = lambda _: (0, 0, min(1.5, height + 0.5 - self.drone.position[2]))
        else:
            assert self.drone.take_off(height)
        self.run(30, until=lambda: self.drone.position[2] > height - 0.5 and self["phase"] == "flying")
        self.reference = ZERO

    def verdict(self):
        return verdict_of(self.config, self.drone)

    @property
    def speed(self):
        return math.hypot(*self.drone.velocity)


def _floats(vector):
    return (*map(float, vector), 0.0, 0.0)[:3]
