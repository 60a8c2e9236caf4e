"""The filter node's connections to planners and autopilots."""
