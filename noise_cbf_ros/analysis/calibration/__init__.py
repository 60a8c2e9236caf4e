"""Measure the bounds of the vehicle model from one flight's commands and motion."""
