"""The autopilots: one interface, and one file for each."""

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.mavlink.firmwares.ardupilot import ARDUPILOT
from noise_cbf_ros.mavlink.firmwares.firmware import Firmware, Mode
from noise_cbf_ros.mavlink.firmwares.px4 import PX4
from noise_cbf_ros.mavlink.protocol import Message, mav

__all__ = ["Firmware", "Mode", "firmware_of"]

_FIRMWARES = {mav.MAV_AUTOPILOT_PX4: PX4, mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ARDUPILOT}
_ROTORCRAFT = {
    getattr(mav, f"MAV_TYPE_{kind}")
    for kind in (
        *("TRICOPTER", "QUADROTOR", "HEXAROTOR", "OCTOROTOR", "DECAROTOR", "DODECAROTOR"),
        *("COAXIAL", "HELICOPTER"),
    )
} | {43}  # MAV_TYPE_GENERIC_MULTIROTOR, which older dialects lack


def firmware_of(message: Message) -> Firmware | None:
    """Return the firmware whose heartbeat this is; None for a camera's, and for any other message."""
    if message.get_type() != "HEARTBEAT" or message.autopilot not in _FIRMWARES:
        return None
    if message.type in _ROTORCRAFT:
        return _FIRMWARES[message.autopilot]
    if message.get_srcComponent() != mav.MAV_COMP_ID_AUTOPILOT1 or message.type == mav.MAV_TYPE_GCS:
        return None
    kind = getattr(mav.enums["MAV_TYPE"].get(message.type), "name", message.type)
    raise InputError(f"system {message.get_srcSystem()} is a {kind}, and the filter flies only multicopters")
