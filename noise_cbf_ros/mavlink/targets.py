"""A planner's setpoints and go-to commands, in whatever frame, as targets in the autopilot's local frame."""

import math
from typing import NamedTuple

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.protocol import DEGREE, CommandCall, Message, Refused, mav
from noise_cbf_ros.runtime.frames import turned
from noise_cbf_ros.runtime.inputs import FASTEST, FASTEST_TURN, Pose, from_ned

NOWHERE: Vector = (math.nan, math.nan, math.nan)
FARTHEST = 100e3  # m; a place further off is a mistake, such as a latitude and longitude left at zero

# The first of each triple's bits in a type_mask, and the two single ones. A set bit means "ignore".
_POSITION, _VELOCITY, _ACCELERATION, _YAW, _YAW_RATE = 0, 3, 6, 10, 11
_BODY = (mav.MAV_FRAME_BODY_NED, mav.MAV_FRAME_BODY_OFFSET_NED, mav.MAV_FRAME_BODY_FRD)
_ABOVE_SEA = (mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_INT)
_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)


class Target(NamedTuple):
    """East-north-up. An axis of `position` that is NaN is flown by its velocity alone."""

    position: Vector = NOWHERE
    velocity: Vector = (0.0, 0.0, 0.0)
    heading: float | None = None  # as MAVLink has it: clockwise from north, rad
    yaw_rate: float = 0.0  # anticlockwise, rad/s
    stands: bool = False  # until the next target, rather than time out


def from_setpoint(message: Message, autopilot: Autopilot) -> Target:
    """Read a SET_POSITION_TARGET_LOCAL_NED or _GLOBAL_INT. An acceleration beside a velocity is left out."""
    mask, frame = message.type_mask, message.coordinate_frame
    velocity = _given((message.vx, message.vy, message.vz), mask >> _VELOCITY)
    is_local = message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"
    if is_local:
        place = _given((message.x, message.y, message.z), mask >> _POSITION)
    else:
        place = _given((message.lat_int / DEGREE, message.lon_int / DEGREE, message.alt), mask >> _POSITION)
    free = [math.isnan(where) and math.isnan(speed) for where, speed in zip(place, velocity, strict=True)]
    acceleration = _given((message.afx, message.afy, message.afz), mask >> _ACCELERATION)
    if any(alone and abs(value) > 0 for alone, value in zip(free, acceleration, strict=True)):
        raise Refused("an acceleration cannot be filtered; send a velocity or a position")
    yaw, yaw_rate, _ = _given((message.yaw, message.yaw_rate, 0.0), mask >> _YAW)
    if all(free) and math.isnan(yaw) and math.isnan(yaw_rate):
        raise Refused("it holds neither a velocity nor a position")
    if any(abs(value) > FASTEST for value in (*velocity, yaw)) or abs(yaw_rate) > FASTEST_TURN:
        raise Refused("it holds an infinite or absurd number")

    stands = autopilot.firmware.keeps_places and all(map(math.isnan, velocity))
    north, east, down = (0.0 if math.isnan(speed) else speed for speed in velocity)
    motion = from_ned((north, east, down))
    if not is_local:
        position = _from_globe(*place, frame, autopilot)
    elif frame == mav.MAV_FRAME_LOCAL_NED:
        position = from_ned(place)
    elif frame == mav.MAV_FRAME_LOCAL_OFFSET_NED:
        position = _added(pose_of(autopilot).position, from_ned(place))
    elif frame in _BODY:
        pose = pose_of(autopilot)
        turn = pose.yaw - math.pi / 2  # north-east-down is the body of a drone that faces north
        position, motion = _added(pose.position, turned(from_ned(place), turn)), turned(motion, turn)
        yaw -= turn if autopilot.firmware.name == "ardupilot" else 0.0  # PX4 still counts it from north
    else:
        raise Refused(f"frame {frame} is not supported; use MAV_FRAME_LOCAL_NED")
    heading = None if math.isnan(yaw) else yaw
    rate = 0.0 if math.isnan(yaw_rate) else -yaw_rate
    return _checked(Target(position, motion, heading, rate, stands and not rate))


def from_command(call: CommandCall, autopilot: Autopilot) -> Target:
    """Read the place of a go-to command. What it leaves out stays as it is now."""
    frame = call.frame
    if frame is None:
        frame = _ABOVE_HOME[0] if autopilot.firmware.above_home else _ABOVE_SEA[0]
    latitude, longitude = (call.latitude, call.longitude) if call.latitude or call.longitude else NOWHERE[:2]
    here, place = (
        pose_of(autopilot).position,
        _from_globe(latitude, longitude, call.altitude, frame, autopilot),
    )
    x, y, z = (now if math.isnan(wanted) else wanted for now, wanted in zip(here, place, strict=True))
    return _checked(Target((x, y, z), stands=True))


def pose_of(autopilot: Autopilot) -> Pose:
    """Return the pose that a relative target counts from."""
    if autopilot.pose is None or autopilot.problem():
        raise Refused("the drone's position is not known yet")
    return autopilot.pose


def _given(values: Vector, ignored: int) -> Vector:
    first, second, third = (math.nan if ignored >> axis & 1 else value for axis, value in enumerate(values))
    return first, second, third


def _added(first: Vector, second: Vector) -> Vector:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def _from_globe(
    latitude: float, longitude: float, altitude: float, frame: int, autopilot: Autopilot
) -> Vector:
    if math.isnan(latitude + longitude) and math.isnan(altitude):
        return NOWHERE
    if autopilot.origin is None:
        raise Refused("the autopilot has not told its origin")
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise Refused("its latitude or longitude is impossible")
    if frame in _ABOVE_HOME and not math.isnan(altitude):
        if autopilot.home is None:
            raise Refused("the autopilot has not told its home")
        altitude += autopilot.home
    elif frame not in _ABOVE_SEA and not math.isnan(altitude):
        raise Refused(f"frame {frame} is not supported; give the altitude above home or the sea")
    x, y = NOWHERE[:2] if math.isnan(latitude + longitude) else autopilot.origin.to_local(latitude, longitude)
    return x, y, altitude - autopilot.origin_altitude


def _checked(target: Target) -> Target:
    if any(abs(value) > FARTHEST for value in target.position):
        raise Refused(f"its place is over {FARTHEST / 1000:g} km away")
    return target
