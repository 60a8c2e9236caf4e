"""The filter between a planner and an autopilot that both speak MAVLink. Needs pymavlink, and no ROS."""
