"""What reading a ROS bag takes: its files, its topics, its frames and its messages."""
