"""Finds where the poses' zero lies on the map, from pairs of a fix and a pose.

A fix at the place `f` that is `delay` older than the pose at `p` gives `f - p = offset - delay * velocity`.
A Kalman filter estimates the offset and the delay, which it can tell apart once the velocity has changed.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.runtime.inputs import Fix, Pose

FARTHEST_FIX = 100e3  # m from map.origin
FIX_ERROR = 0.5  # m, at least
JITTER = 0.05  # s by which a fix's delay varies
DELAY_ERROR = 0.15  # s by which its mean may differ from `Fix.delay`
UNKNOWN_MOTION = 3.0  # m that the drone may fly within that delay, while its velocity is unknown
DRIFT = 0.01  # m²/s; how fast the variance of an old offset grows
GATE = 4.0  # standard deviations beyond which a fix disagrees
OUTVOTE = 3  # so many fixes that agree with each other overrule the alignment
DISPUTES, DISPUTE_TIME = (
    3,
    60.0,
)  # overruled so often within so many s, the frames differ by more than a shift
FIX_SILENCE = 2.5  # s without a fix, after which none is waited for


class _Measurement(NamedTuple):
    offset: Floats  # m, shape (2,)
    velocity: Floats
    variance: float
    time: float


class _Estimate(NamedTuple):
    mean: Floats  # the offset's x and y, and the delay beyond `Fix.delay`
    covariance: Floats
    time: float
    fixes: int = 1

    @staticmethod
    def first(new: _Measurement) -> "_Estimate":
        lever = np.append(new.velocity, 1.0) * DELAY_ERROR
        covariance = np.diag([new.variance, new.variance, 0.0]) + np.outer(lever, lever)
        return _Estimate(np.append(new.offset, 0.0), covariance, new.time)

    def updated(self, new: _Measurement) -> "_Estimate | None":
        """Weigh a measurement in, or return None if the two cannot both be true."""
        covariance = self.covariance + np.diag([1.0, 1.0, 0.0]) * DRIFT * (new.time - self.time)
        model = np.column_stack([np.eye(2), -new.velocity])
        innovation = new.offset - model @ self.mean
        weight = np.linalg.inv(model @ covariance @ model.T + new.variance * np.eye(2))
        if innovation @ weight @ innovation > GATE**2:
            return None
        gain = covariance @ model.T @ weight
        mean = self.mean + gain @ innovation
        return _Estimate(mean, covariance - gain @ model @ covariance, new.time, self.fixes + 1)


class FixAlignment:
    """Keeps an estimate, and a rival made of the fixes that have disagreed with it in a row."""

    def __init__(self, earth: LocalFrame) -> None:
        self.refusal = ""  # why the last fix could not be placed
        self._earth = earth
        self._estimate: _Estimate | None = None
        self._rival: _Estimate | None = None
        self._last_fix = -math.inf
        self._jumped = False
        self._last_change: tuple[complex, complex] | None = None  # the last fix that differed, and its pose
        self._overruled = deque([-math.inf] * DISPUTES, DISPUTES)

    @property
    def offset(self) -> tuple[float, float] | None:
        return self._estimate and (float(self._estimate.mean[0]), float(self._estimate.mean[1]))

    def problem(self, now: float) -> str:
        """Return why the offset cannot be trusted at present, or nothing."""
        if now - self._overruled[0] < DISPUTE_TIME:
            return "fix and pose keep disagreeing: if the poses are not east-north-up, set frame_offset"
        if (self._jumped or (self._rival and self._rival.fixes > 1)) and now - self._last_fix < FIX_SILENCE:
            return "the autopilot's frame seems to have moved: waiting for fix to align it with the map again"
        return ""

    def note_jump(self) -> None:
        """The poses jumped: their zero may have moved, as ArduPilot's does when it is armed."""
        self._jumped = self._estimate is not None

    def see(self, fix: Fix, pose: Pose, velocity: Vector | None) -> None:
        """Take in a fix together with the latest pose."""
        place, local = self._place(fix), complex(*pose.position[:2])
        if place is None or self._is_frozen(place, local):
            return
        motion, apart = complex(*velocity[:2]) if velocity else 0j, fix.arrival - pose.arrival
        variance = max(FIX_ERROR**2, fix.variance if math.isfinite(fix.variance) else 0.0)
        variance += (abs(motion) * (JITTER + abs(apart) / 2) if velocity else UNKNOWN_MOTION) ** 2
        offset = place - local - motion * (apart - fix.delay)
        new = _Measurement(_pair(offset), _pair(motion), variance, fix.arrival)
        agreed = self._estimate.updated(new) if self._estimate else _Estimate.first(new)
        if agreed is None:
            self._rival = (self._rival and self._rival.updated(new)) or _Estimate.first(new)
            if self._jumped or self._rival.fixes >= OUTVOTE:
                agreed = self._rival
                if not self._jumped:
                    self._overruled.append(fix.arrival)
        self._last_fix, self._jumped = fix.arrival, False
        if agreed is not None:
            self._estimate, self._rival = agreed, None

    def _is_frozen(self, place: complex, local: complex) -> bool:
        """Whether a fix repeats itself to the last digit, though the drone has flown on."""
        if self._last_change is None or self._jumped or place != self._last_change[0]:
            self._last_change = place, local
        return abs(local - self._last_change[1]) > FIX_ERROR

    def _place(self, fix: Fix) -> complex | None:
        self.refusal = " (the receiver has no fix)"
        if not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360):
            return None
        place = complex(*map(float, self._earth.to_local(fix.longitude, fix.latitude)))
        if not abs(place) < FARTHEST_FIX:
            self.refusal = f" (the fix lies over {FARTHEST_FIX / 1000:g} km from map.origin)"
            return None
        return place


def _pair(value: complex) -> Floats:
    return np.array([value.real, value.imag])
