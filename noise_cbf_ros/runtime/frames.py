"""Where the frame of the poses lies on the map: given as an offset, or found from satellite fixes."""

import math
from collections import deque
from typing import NamedTuple

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.runtime.inputs import Fix, Pose

FARTHEST_FIX = 100e3  # m from map.origin
PAIRING = 0.25  # s; a fix and a pose that arrive together may have been measured this far apart
FIX_ERROR = 0.5  # m, at least
DRIFT = 0.01  # m²/s; how fast the variance of an old alignment grows
OUTVOTE = 3  # so many fixes that agree with each other overrule the alignment
QUARRELS, QUARREL_TIME = 3, 60.0  # overruled so often within so many s, the alignment is no mere shift
FIX_SILENCE = 2.5  # s without a fix, after which none is waited for


def turned(vector: Vector, angle: float) -> Vector:
    """Turn a vector anticlockwise about the vertical."""
    if not angle:
        return vector
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2]


class _Alignment(NamedTuple):
    """An estimate of where the poses' zero lies, as x + iy."""

    place: complex
    variance: float
    time: float
    fixes: int = 1

    def merged(self, new: "_Alignment") -> "_Alignment | None":
        """Weigh a new estimate in, or return None if the two cannot both be true."""
        variance = self.variance + DRIFT * (new.time - self.time)
        total = variance + new.variance
        if abs(new.place - self.place) > 4 * math.sqrt(total):
            return None
        place = self.place + (new.place - self.place) * variance / total
        return _Alignment(place, variance * new.variance / total, new.time, self.fixes + 1)


class MapFrame:
    """Takes poses to the map: turned by `yaw`, then shifted by `offset`."""

    def __init__(self, origin: Origin | None, given: tuple[float, ...], own_origin: bool) -> None:
        x, y, z, self.yaw = (*given, 0.0, 0.0, 0.0, 0.0)[:4]
        self.offset: Vector = (x, y, z)
        self._earth = LocalFrame(origin) if origin and not given else None
        self._needs_alignment = own_origin and self.uses_fix
        self._alignment: _Alignment | None = None
        self._rival: _Alignment | None = None
        self._last_fix = -math.inf
        self._jumped = False
        self._refusal = ""
        self._news: tuple[complex, complex] | None = None  # the last fix that differed, and its pose
        self._overruled = deque([-math.inf] * QUARRELS, QUARRELS)

    @property
    def uses_fix(self) -> bool:
        return self._earth is not None

    def to_map(self, position: Vector) -> Vector:
        x, y, z = turned(position, self.yaw)
        return x + self.offset[0], y + self.offset[1], z + self.offset[2]

    def problem(self, now: float) -> str:
        """Return why poses cannot be placed on the map, or nothing if they can."""
        if self._alignment is None and self._needs_alignment:
            return (
                f"the autopilot's frame is not tied to the map{self._refusal}: "
                "publish a NavSatFix on fix, or set frame_offset"
            )
        if now - self._overruled[0] < QUARREL_TIME:
            return "fix and pose keep disagreeing: if the poses are not east-north-up, set frame_offset"
        if (self._jumped or (self._rival and self._rival.fixes > 1)) and now - self._last_fix < FIX_SILENCE:
            return "the autopilot's frame seems to have moved: waiting for fix to tie it to the map again"
        return ""

    def note_jump(self) -> None:
        """The poses jumped: their zero may have moved, as ArduPilot's does when it is armed."""
        self._jumped = self._alignment is not None

    def see_fix(self, fix: Fix, pose: Pose, speed: float) -> None:
        """Take in a fix together with the latest pose."""
        self._needs_alignment = True  # whoever sends fixes has poses in a frame of their own
        place, local = self._place(fix), complex(*pose.position[:2])
        if place is None or self._is_frozen(place, local):
            return
        arrival, stated = fix.arrival, fix.variance
        variance = max(FIX_ERROR**2, float(stated) if math.isfinite(stated) else 0.0)
        variance += (speed * (PAIRING + abs(arrival - pose.arrival))) ** 2
        new = _Alignment(place - local, variance, arrival)
        agreed = self._alignment.merged(new) if self._alignment else new
        if agreed is None:
            self._rival = (self._rival and self._rival.merged(new)) or new
            if self._jumped or self._rival.fixes >= OUTVOTE:
                agreed = self._rival
                if not self._jumped:
                    self._overruled.append(arrival)
        self._last_fix, self._jumped = arrival, False
        if agreed is not None:
            self._alignment, self._rival = agreed, None
            self.offset = (agreed.place.real, agreed.place.imag, 0.0)

    def _is_frozen(self, place: complex, local: complex) -> bool:
        """Whether a fix repeats itself to the last digit, though the drone has flown on."""
        if self._news is None or self._jumped or place != self._news[0]:
            self._news = place, local
        return abs(local - self._news[1]) > FIX_ERROR

    def _place(self, fix: Fix) -> complex | None:
        assert self._earth is not None
        self._refusal = " (the receiver has no fix)"
        if not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360):
            return None
        place = complex(*map(float, self._earth.to_local(fix.longitude, fix.latitude)))
        if not abs(place) < FARTHEST_FIX:
            self._refusal = f" (the fix lies over {FARTHEST_FIX / 1000:g} km from map.origin)"
            return None
        return place
