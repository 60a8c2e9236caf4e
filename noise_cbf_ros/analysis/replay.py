"""Fly a recorded track again through the filter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from noise_cbf_ros.analysis.outcome import arrival_radius
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.planning.planner import cut_to_limits
from noise_cbf_ros.sim.loop import fly

SETTLING_TIME = 0.5  # s in which a drone with no lag makes up a small error
PACING_STEP = 0.2  # s; speed is judged over this, so that jitter does not count as distance
BAND_INSET = 0.2  # m
LEAST_OVERTIME, OVERTIME_SHARE = 20.0, 0.5  # s and share of the flight, to catch up in after a detour


class TrackFollower:
    """Chases a point that moves along the track: on time where the drone can, else at its top speed.

    The point does not wait for the drone. If it did, one forbidden spot would end the flight.
    """

    def __init__(self, config: Config, track: Track) -> None:
        self._drone, self._period = config.drone, config.filter.period
        self._lag = self._drone.response_time + self._drone.latency
        self._position, self._yaw = track.position.copy(), np.unwrap(track.yaw)
        ground = config.site.ground(*track.position[:, :2].T)
        low, high, height = self._drone.min_altitude, self._drone.max_altitude, track.position[:, 2] - ground
        self.leaves_band = config.site.dimensions == 3 and bool(height.min() < low or height.max() > high)
        if self.leaves_band:  # aimed at the very edge, the drone would keep the filter acting all the way
            inset = min(BAND_INSET + self._drone.position_error, (high - low) / 2)
            self._position[:, 2] = ground + height.clip(low + inset, high - inset)
        self._axes = self._position.T.copy()  # np.interp copies a strided column at every call

        recorded = track.time - track.time[0]
        knots = np.unique(np.searchsorted(recorded, np.r_[0 : recorded[-1] : PACING_STEP, recorded[-1]]))
        moves = np.diff(self._position[knots], axis=0)
        needed = np.maximum(
            np.hypot(moves[:, 0], moves[:, 1]) / self._drone.max_speed,
            np.maximum(moves[:, 2] / self._drone.max_climb_speed, -moves[:, 2] / self._drone.descent_speed),
        )
        paced = np.r_[0, np.cumsum(np.maximum(np.diff(recorded[knots]), needed))]
        self._time = np.interp(recorded, recorded[knots], paced)
        self.duration = float(paced[-1])  # s until the point is at the track's end
        self.slowed_by = self.duration - float(recorded[-1])
        self.longest = self.duration + max(LEAST_OVERTIME, OVERTIME_SHARE * self.duration)
        self.goal: Vector = tuple(self._position[-1].tolist())

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the point's velocity, early by the drone's lag, plus a pull towards it."""
        times = [time, time + self._lag, time + self._lag + self._period]
        now, soon, later = np.array([np.interp(times, self._time, axis) for axis in self._axes]).T
        pull = (now - position) / (SETTLING_TIME + 2 * (self._lag + self._period))
        return cut_to_limits((later - soon) / self._period + pull, self._drone)

    def yaw(self, time: float) -> float:
        """Return the recorded yaw at the point."""
        return float(np.interp(time, self._time, self._yaw))


@dataclass(frozen=True, eq=False)
class Replay:
    """The filtered flight, and what set it apart from the recording besides the filter."""

    log: FlightLog
    earliest_arrival: float  # s
    warnings: tuple[str, ...]


def replay(
    config: Config,
    track: Track,
    follower: TrackFollower,
    progress: Callable[[float], object] = lambda seconds: None,
) -> Replay:
    """Fly from rest at the track's start until the drone is at its end, or as near as it will get."""
    if track.date is not None:
        config = replace(
            config, start_time=datetime.fromtimestamp(track.date + track.time[0], config.time_zone)
        )
    start = track.position[0]
    log = fly(config, follower, start, follower.longest, yaw=follower.yaw, progress=progress)
    # Hovering on at the end would add dose that the recording never gave.
    due = max(1, round(follower.duration / config.filter.period))
    away = np.linalg.norm((log.track.position[due:] - follower.goal)[:, : config.site.dimensions], axis=1)
    radius = arrival_radius(config)
    near_enough = radius if away.min() <= radius else away.min() + radius
    flown = slice(due + int(np.argmax(away <= near_enough)) + 1)

    warnings = []
    if follower.slowed_by > max(config.filter.period, 0.01 * follower.duration):
        warnings.append(
            "The recording is faster than drone.max_speed or max_climb_speed allow, which alone makes the "
            f"replay {follower.slowed_by:,.1f} s longer."
        )
    if follower.leaves_band:
        warnings.append(
            "The recording leaves drone.min_altitude to max_altitude; the replay aims within them."
        )
    return Replay(_part(log, flown, config), float(log.track.time[due]), tuple(warnings))


def _part(log: FlightLog, rows: slice, config: Config) -> FlightLog:
    date = config.start_time.timestamp() if config.start_time else None
    track = Track(log.track.time[rows], log.track.position[rows], log.track.yaw[rows], date)
    reference, command, bound = (
        None if v is None else v[rows] for v in (log.reference, log.command, log.bound)
    )
    return FlightLog(track, reference, command, log.status and log.status[rows], bound)
