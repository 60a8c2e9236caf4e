"""Read a recorded flight from a log of any known format, without ROS."""

from noise_cbf_ros.logs.recording import Recording, read_log

__all__ = ["Recording", "read_log"]
