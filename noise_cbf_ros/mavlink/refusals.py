"""What would move the drone in a way that no filtered velocity can stand in for, and why it is refused."""

from noise_cbf_ros.mavlink.protocol import mav

MISSION = "the autopilot would fly a mission unfiltered; send its places as position targets"
OWN_PATH = "the autopilot would fly a path of its own, unfiltered; send velocities or positions"
TOO_LOW = "only velocities and positions can be filtered"

MESSAGES = {
    "SET_ATTITUDE_TARGET": TOO_LOW,
    "SET_ACTUATOR_CONTROL_TARGET": TOO_LOW,
    "MANUAL_SETPOINT": TOO_LOW,
    "FOLLOW_TARGET": OWN_PATH,
    "LANDING_TARGET": OWN_PATH,
    "TRAJECTORY_REPRESENTATION_WAYPOINTS": OWN_PATH,
    "TRAJECTORY_REPRESENTATION_BEZIER": OWN_PATH,
}

# By number, because older dialects lack some of the names.
COMMANDS = {
    # Every navigation command. The gate takes take-off, landing, return and loiter out first.
    **{number: OWN_PATH for number in range(mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LAST) if number != 80},
    113: OWN_PATH,  # CONDITION_CHANGE_ALT
    186: OWN_PATH,  # DO_CHANGE_ALTITUDE
    188: MISSION,  # DO_RETURN_PATH_START
    189: MISSION,  # DO_LAND_START
    191: OWN_PATH,  # DO_GO_AROUND
    209: TOO_LOW,  # DO_MOTOR_TEST
    210: OWN_PATH,  # DO_INVERTED_FLIGHT
    212: OWN_PATH,  # DO_AUTOTUNE_ENABLE
    218: "it can start any flight mode; use DO_SET_MODE",  # DO_AUX_FUNCTION
    252: OWN_PATH,  # OVERRIDE_GOTO
    300: MISSION,  # MISSION_START
    310: TOO_LOW,  # ACTUATOR_TEST
    3000: OWN_PATH,  # DO_VTOL_TRANSITION
    4001: OWN_PATH,  # SET_GUIDED_SUBMODE_CIRCLE
    42002: OWN_PATH,  # SOLO_BTN_FLY_HOLD, which takes off
    42702: OWN_PATH,  # NAV_SCRIPT_TIME
    42703: TOO_LOW,  # NAV_ATTITUDE_TIME
    43001: OWN_PATH,  # GUIDED_CHANGE_ALTITUDE
    43002: OWN_PATH,  # GUIDED_CHANGE_HEADING
}

# These move the drone only while a mission runs.
MISSION_MESSAGES = (
    *("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_SET_CURRENT"),
    *("MISSION_ITEM", "MISSION_ITEM_INT"),
)
MISSION_COMMANDS = (177, 224, 601)  # DO_JUMP, DO_SET_MISSION_CURRENT, DO_JUMP_TAG

# Ways to stop or come down, which stay open: loiter, return, land, VTOL land, and land at a rally point.
RESCUES = (17, 20, 21, 85, 190)
