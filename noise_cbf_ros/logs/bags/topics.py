"""Choose a bag's topics, and say what it offers when the choice is not plain."""

from collections.abc import Collection

from rosbags.interfaces import Connection
from rosbags.typesys import Stores, get_typestore

from noise_cbf_ros.logs.bags import px4_msgs
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.reading.report import counted

FIX, ODOMETRY = "sensor_msgs/msg/NavSatFix", "nav_msgs/msg/Odometry"
TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
STANDARD_POSES = (
    ODOMETRY,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    FIX,
)
POSES = (*STANDARD_POSES, *px4_msgs.POSITIONS)
COMMANDS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped", px4_msgs.SETPOINT)
MAVROS_STATE, FLAG = "mavros_msgs/msg/State", "std_msgs/msg/Bool"
CONVERT = (
    "record the position as Odometry, PoseStamped, PoseWithCovarianceStamped or NavSatFix, or export it as "
    "CSV with the columns t, x, y, z (east, north, up)"
)


def for_poses(source: Source, connections: list[Connection]) -> list[Connection]:
    """Return the connections that carry the poses."""
    poses, topic = _filled(connections, POSES), source.topic
    moving = [c for c in _filled(connections, TF) if not c.topic.endswith("_static")]
    mend = (
        f"choose one with --topic:{listing(poses)}"
        if poses
        else f"{CONVERT}. It holds:{listing(connections)}"
    )
    if topic is None:
        topics = {c.topic for c in _one_of_px4(poses) or poses or moving}
        if len(topics) != 1:
            raise source.error(f"the bag has {'several pose topics' if poses else 'no pose topic'}; {mend}")
        (topic,) = topics
    named = _named(connections, topic)
    chosen = [connection for connection in named if connection in poses + moving]
    if not named:
        problem = "is not in the bag"
    elif not chosen and named[0].msgtype in POSES:
        problem = "has no messages"
    elif not chosen:
        kind = named[0].msgtype
        known = named[0].msgdef.data or kind in get_typestore(Stores.ROS2_JAZZY).types
        undefined = (
            "" if known else ", and cannot be decoded because the bag holds no definition of that type"
        )
        problem = f"is {kind}, which is not a pose type that can be read{undefined}"
    elif len(kinds := {c.msgtype for c in chosen}) > 1 and not kinds <= set(STANDARD_POSES) - {FIX}:
        problem = f"mixes {' with '.join(sorted(kinds))}"
    else:
        return chosen
    raise source.error(f"the topic {topic} {problem}. For the drone's position, {mend}")


def for_commands(source: Source, connections: list[Connection]) -> list[Connection]:
    """Return the connections that carry the velocity commands: what the autopilot got, not the reference."""
    offered = _filled(connections, COMMANDS)
    if source.command_topic:
        chosen = _named(offered, source.command_topic)
    else:
        chosen = [c for c in offered if c.msgtype == px4_msgs.SETPOINT]
        chosen = (
            chosen or [c for c in offered if c.topic.endswith(("cmd_vel", "cmd_vel_unstamped"))] or offered
        )
    if len({connection.topic for connection in chosen}) == 1:
        return chosen
    if not offered:
        raise source.error(
            "the bag has no velocity commands; record the Twist, TwistStamped or TrajectorySetpoint that the "
            f"autopilot gets. It holds:{listing(connections)}"
        )
    raise source.error(f"choose the commands that the autopilot got with --command-topic:{listing(offered)}")


def for_motors(connections: list[Connection], poses: str) -> list[Connection]:
    """Return the connections that say whether the motors run: those named most like the poses' topic."""
    offered = _filled(connections, (px4_msgs.STATUS, MAVROS_STATE))
    offered = offered or [c for c in _filled(connections, (FLAG,)) if c.topic.endswith("motors_on")]
    shared = {c.topic: len(set(c.topic.split("/")) & set(poses.split("/"))) for c in offered}
    best = [topic for topic, count in shared.items() if count == max(shared.values())]
    return _named(offered, best[0]) if len(best) == 1 else []


def listing(connections: list[Connection]) -> str:
    """Return a line for each topic."""
    counts: dict[tuple[str, str], int] = {}
    for connection in connections:
        key = connection.topic, connection.msgtype
        counts[key] = counts.get(key, 0) + connection.msgcount
    lines = [f"\n  {topic}  ({kind}, {counted(n, 'message')})" for (topic, kind), n in sorted(counts.items())]
    return "".join(lines) or " nothing"


def _filled(connections: list[Connection], kinds: Collection[str]) -> list[Connection]:
    return [connection for connection in connections if connection.msgtype in kinds and connection.msgcount]


def _named(connections: list[Connection], topic: str) -> list[Connection]:
    return [connection for connection in connections if connection.topic.lstrip("/") == topic.lstrip("/")]


def _one_of_px4(poses: list[Connection]) -> list[Connection]:
    """PX4's topics of position all tell of one estimate, so the fullest of them needs no choosing."""
    if any(connection.msgtype not in px4_msgs.POSITIONS for connection in poses):
        return []
    return next(filter(None, (_filled(poses, [kind]) for kind in px4_msgs.POSITIONS)), [])
