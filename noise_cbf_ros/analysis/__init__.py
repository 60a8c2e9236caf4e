"""True levels, calibration, replay, plots and reports."""
