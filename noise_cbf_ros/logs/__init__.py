"""Read a recorded flight from a bag or a CSV file, without ROS."""

from noise_cbf_ros.logs.recording import Recording, read_log

__all__ = ["Recording", "read_log"]
