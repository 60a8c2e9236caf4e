"""Markers and the RViz view."""
