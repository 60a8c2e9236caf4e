"""Draw a calibration: the commands, the motion, the fit, and how much of the error bounds was needed."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.calibration.bounds import Calibration
from noise_cbf_ros.analysis.calibration.samples import STEP
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import Flags


def save_fit(path: Path, calibration: Calibration) -> None:
    """Save a chart for each axis, and one of the errors."""
    samples, (across, upright) = calibration.samples, calibration.responses
    time, fitted = (
        STEP * np.arange(len(samples.valid), dtype=np.float64),
        np.c_[across.velocity, upright.velocity],
    )
    with style.picture(path, 11, 9) as figure:
        *charts, last = figure.subplots(4, sharex=True)
        for axis, (axes, name) in enumerate(zip(charts, ("East", "North", "Up"), strict=True)):
            response = upright if name == "Up" else across
            axes.plot(time, _only(samples.command[:, axis], samples.valid), color=style.FAINT, lw=1)
            axes.plot(time, _only(samples.velocity[:, axis], samples.valid), color=style.FLOWN, lw=2)
            axes.plot(time, _only(fitted[:, axis], samples.valid), color=style.ACTED, lw=1.2, ls="--")
            shade = axes.fill_between(
                time, 0, 1, response.limited, transform=axes.get_xaxis_transform(), color=style.BUILDING, lw=0
            )
            axes.set(title=name, ylabel="m/s", ylim=np.add(axes.get_ylim(), (-0.3, 0.3)))
            style.plain_axes(axes)
        labels = ["command", "flown", "fit", "asked for more than it can do"]
        style.legend_above(figure, [*charts[0].lines, shade], labels)
        _draw_errors(last, time, calibration)
        last.set(xlabel="time since the log's first pose, s", xlim=time[samples.valid][[0, -1]])


def _draw_errors(axes: Axes, time: Floats, calibration: Calibration) -> None:
    names, colours = ("velocity_error", "vertical_velocity_error"), (style.FLOWN, style.BOUND)
    for name, colour, response, error in zip(
        names, colours, calibration.responses, calibration.errors, strict=True
    ):
        axes.plot(time, _only(error, response.compared), color=colour, lw=1.2)
        axes.axhline(
            calibration.bounds[name], color=colour, ls=":", label=f"{name}: {calibration.bounds[name]:g}"
        )
    top = max(calibration.bounds[name] for name in names)
    axes.set(title="What lag and overshoot leave unexplained", ylabel="m/s", ylim=(0, 1.35 * top))
    axes.legend(loc="upper right", ncol=2)
    style.plain_axes(axes)


def _only(values: Floats, shown: Flags) -> Floats:
    return np.where(shown, values, np.nan)
