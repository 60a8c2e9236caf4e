"""Drone models and the closed loop."""
