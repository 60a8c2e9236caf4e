"""Turn a flight into bounds of the vehicle model: never more than it showed, and with a margin."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from noise_cbf_ros.analysis.calibration.envelope import Envelope, envelope
from noise_cbf_ros.analysis.calibration.response import (
    ACROSS,
    CLEARLY,
    MOST,
    UPRIGHT,
    Response,
    fit,
    held,
    highest_acceleration,
    respond,
)
from noise_cbf_ros.analysis.calibration.samples import STEP, Samples, sample
from noise_cbf_ros.config.drone_section import LEAST_SURE_SPEED
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.presets import PRESETS
from noise_cbf_ros.logs.clocks import usual_step
from noise_cbf_ros.logs.poses import Motion, Remarks

# A flight tells nothing unless its velocity spans so many m/s, and changes by so many m/s^2.
LEAST_SPAN, LEAST_ACCELERATION = 0.9, 0.3
WIDE_SPAN, BRISK = 3.0, 1.0  # and below these, it tells of little that the drone can do
LEAST_SPEED = 0.3  # m/s that show a climb or a descent
LEAST_SECONDS = 5.0
EARLIEST = 0.15  # s by which coarse sampling may put the motion ahead of its command
POOR_FIT, WORST_FIT = 0.25, 0.5  # shares of the motion, by root mean square, that the fit misses

SLOWER = 1.15  # margin on the fitted times
WIDER = 1.25  # and on the errors
OF_LIMIT, OF_FOLLOWED = 0.8, 0.9  # shares of the drone's highest acceleration, and of a command's
OF_AIRSPEED, OF_UNREACHED = 0.95, 0.9
LINK, ONBOARD_LINK = 0.025, 0.1  # s added to the latency; more where the log does not show the link
HIDDEN_LAG = 0.75  # of the delay: a drone at its limit hardly shows its lag, so it gets at least this
LEAST_OVERSHOOT, LEAST_ERROR, LEAST_WIND_DRIFT = 0.1, 0.02, 0.05  # the error as a share of the top speed
UPDRAFT_DRIFT = 0.02  # the share of an untested wind that is added to the vertical error
OVERSHOOTS = np.linspace(0, 0.8, 41)
USUAL_CHANGE = 0.25  # of the top speed: weighs overshoot against velocity error, when either would do

USUAL_WIND, WIND_DRIFT = PRESETS["px4"]["max_wind"], PRESETS["px4"]["wind_drift"]
DRAG = 0.3  # 1/s: a gust's push by its speed, which a drone gives way to for about its response time
SURE_SPEED = 2.5  # m/s, or half of the airspeed, that a wind which was not flown in must leave
POSITION_ERROR = PRESETS["px4"]["position_error"]
ROTOR_RADIUS = 0.3  # m; all within a circle 1.45 m across
# For what was not flown: well under what either autopilot does.
CAUTIOUS = {
    "max_climb_speed": 1.0,
    "max_descent_speed": 0.5,
    "max_vertical_acceleration": 0.5,
    "vertical_velocity_error": 0.3,
}
HOW_TO_FLY = "fly it again with brisk starts, stops and reversals, up to the speeds that you will use"


@dataclass(frozen=True, eq=False)
class Calibration:
    """The keys of a `drone` section, and what they rest on."""

    bounds: dict[str, float]
    guessed: frozenset[str]  # the keys that the flight did not measure
    samples: Samples
    responses: tuple[Response, Response]  # across and upright
    errors: tuple[Floats, Floats]  # m/s: the velocity error that each sample needs, beside the other bounds


def calibrate(motion: Motion, remarks: Remarks, wind: float | None = None) -> Calibration:
    """`wind` is the strongest that blew, m/s, if known. Raises InputError if the flight cannot tell."""
    samples = sample(motion, remarks)
    if gentle := _gentle(samples, ACROSS):
        raise InputError(f"the flight was too gentle to tell how the drone responds: {gentle}; {HOW_TO_FLY}")
    across = _followed(samples, ACROSS, "level")
    bounds = {"rotor_radius": ROTOR_RADIUS, "max_speed": _top_speed(samples, ACROSS)}
    bounds["max_acceleration"] = _acceleration(samples, across, "level", remarks)
    upright, measured = _vertical(samples, across, remarks)
    # A log that has only some of the commands shows each change late, by half of its step on average.
    unseen = (ONBOARD_LINK if motion.onboard else LINK) + usual_step(motion.command_time) / 2
    bounds |= CAUTIOUS | measured | _times((across, upright), unseen)
    if samples.aided:
        _unaid(bounds, remarks)
    bounds |= _air(samples, bounds["max_speed"], wind)

    sure_speed = bounds["max_airspeed"] - (bounds["max_wind"] if wind is None else wind)
    times = bounds["latency"], bounds["response_time"]
    envelopes = (
        envelope(samples, across, bounds["max_acceleration"], *times, sure_speed),
        envelope(samples, upright, bounds["max_vertical_acceleration"], *times, math.inf),
    )
    tops = bounds["max_speed"], bounds["max_climb_speed"] + bounds["max_descent_speed"]
    groups = list(zip(envelopes, (across, upright), tops, strict=True))
    overshoot = max(_overshoot(*group) for group in groups[: 1 + bool(measured)])
    level, vertical = (_error(*group, overshoot) for group in groups)
    bounds["overshoot"] = _up(max(WIDER * overshoot, LEAST_OVERSHOOT, bounds.get("overshoot", 0)))
    bounds["velocity_error"] = level
    vertical = _up(vertical + UPDRAFT_DRIFT * (bounds["max_wind"] - (wind or 0)))
    bounds["vertical_velocity_error"] = max(vertical, 0 if measured else CAUTIOUS["vertical_velocity_error"])
    bounds["position_error"] = _up(max(POSITION_ERROR, samples.position_jump))
    _leave_speed(bounds, wind, remarks)

    guessed = {"rotor_radius", "position_error", *(set(CAUTIOUS) - set(measured))}
    guessed |= {"max_wind", "wind_drift"} if bounds["max_wind"] > (wind or 0) else set()
    first, second = (each.excess(bounds["overshoot"]) for each in envelopes)
    return Calibration(bounds, frozenset(guessed), samples, (across, upright), (first, second))


def _span(samples: Samples, axes: slice) -> float:
    return float(np.linalg.norm(np.ptp(samples.command[samples.valid, axes], axis=0)))


def _gentle(samples: Samples, axes: slice) -> str:
    """Say in what way the commands asked for too little, if they did."""
    if (span := _span(samples, axes)) < LEAST_SPAN:
        return f"its commands vary by only {span:.2g} m/s"
    if (
        acceleration := highest_acceleration(samples.command[:, axes], samples.valid, 1.0)
    ) < LEAST_ACCELERATION:
        return f"its commands change by at most {acceleration:.2g} m/s²"
    return ""


def _missed(samples: Samples, response: Response) -> float:
    """Return the share of the motion that the fit misses."""
    measured, fitted = samples.velocity[samples.valid, response.axes], response.velocity[samples.valid]
    if np.ptp(measured, axis=0).max() < LEAST_SPEED:
        return math.inf
    return float(np.linalg.norm(measured - fitted) / np.linalg.norm(measured - measured.mean(axis=0)))


def _followed(samples: Samples, axes: slice, kind: str) -> Response:
    """Return the fit, if the drone moved as it was told."""
    response = fit(samples, axes)
    if _missed(samples, response) > WORST_FIT or max(response.delay, response.lag) > 0.99 * MOST[0]:
        raise InputError(
            f"the drone did not follow its {kind} commands: no lag explains its motion. Commands and "
            "positions must be east-north-up, in m/s and m, on one clock, and the commands those that the "
            "autopilot got. If they are, the flight was too gentle for the wind"
        )
    if response.delay < -EARLIEST and not samples.aided:
        raise InputError(
            f"the drone moves {-response.delay:.1f} s before its {kind} commands; put them on the clock of "
            "the poses, and record them as often as they are sent"
        )
    if response.compared.sum() * STEP < LEAST_SECONDS:
        raise InputError(
            f"the flight was too short or too gentle to tell how the drone responds; {HOW_TO_FLY}"
        )
    return response


def _top_speed(samples: Samples, axes: slice, sign: float = 0.0) -> float:
    """Return the highest speed that was both asked for and kept; with a `sign`, up or down."""
    asked, flown = (
        float((sign * each[:, 0] if sign else np.linalg.norm(each, axis=1)).max())
        for each in (samples.command[samples.valid, axes], held(samples.velocity[:, axes], samples.valid))
    )
    # Short of the command, the drone's top speed may have been an overshoot.
    return _down(asked if flown > 0.98 * asked else OF_UNREACHED * flown)


def _acceleration(samples: Samples, response: Response, kind: str, remarks: Remarks) -> float:
    asked, shown = (
        highest_acceleration(each[:, response.axes], samples.valid)
        for each in (samples.command, samples.velocity)
    )
    bound = _down(min(OF_FOLLOWED * asked, OF_LIMIT * min(shown, response.acceleration)))
    found = response.acceleration < CLEARLY * shown
    unreached = f"the drone's highest {kind} acceleration, which may be well above {bound:g} m/s²"
    if response.axes == ACROSS and (_span(samples, ACROSS) < WIDE_SPAN or (bound < BRISK and not found)):
        remarks.warnings.append(f"The flight was too gentle to tell {unreached}; {HOW_TO_FLY}.")
    elif asked < CLEARLY * shown and not found:
        remarks.assumptions.append(f"No command was abrupt enough to show {unreached}.")
    return bound


def _vertical(samples: Samples, across: Response, remarks: Remarks) -> tuple[Response, dict[str, float]]:
    """Return the vertical response, and those of its bounds that the flight shows."""
    if not (gentle := _gentle(samples, UPRIGHT)):
        response = _followed(samples, UPRIGHT, "vertical")
        if _missed(samples, response) > POOR_FIT and _span(samples, UPRIGHT) < WIDE_SPAN:
            gentle = "other motion drowns its climbs and descents"
    if gentle:
        remarks.warnings.append(
            f"Vertically the flight was too gentle to tell: {gentle}. The vertical bounds are cautious "
            "guesses; for a 3-D map, fly the test again with climbs and descents."
        )
        return respond(samples, UPRIGHT, samples.command[:, UPRIGHT], across.delay, across.lag), {}
    measured = {"max_vertical_acceleration": _acceleration(samples, response, "vertical", remarks)}
    for name, sign in (("climb", 1), ("descent", -1)):
        if (speed := _top_speed(samples, UPRIGHT, sign)) >= LEAST_SPEED:
            measured[f"max_{name}_speed"] = speed
        else:
            remarks.warnings.append(f"The flight has no {name}, so max_{name}_speed is a cautious guess.")
    return response, measured | {"vertical_velocity_error": 0.0}


def _times(responses: tuple[Response, Response], unseen: float) -> dict[str, float]:
    """The model has one lag and one delay, so they are those of the slower axes."""
    lags = [max(each.lag, HIDDEN_LAG * each.delay * each.limited.any()) for each in responses]
    return {
        "response_time": _up(SLOWER * max(lags)),
        "latency": _up(SLOWER * max(0, *(each.delay for each in responses)) + unseen),
    }


def _unaid(bounds: dict[str, float], remarks: Remarks) -> None:
    """A feed-forward hides the lag that the filter's bare velocities meet: be no bolder than a preset."""
    stock = PRESETS["px4"]
    for name in ("response_time", "latency", "overshoot"):
        bounds[name] = max(bounds.get(name, 0), stock[name])
    for name in ("max_acceleration", "max_vertical_acceleration"):
        bounds[name] = min(bounds[name], stock[name])
    remarks.warnings.append(
        "A position or an acceleration came with the commands, so the drone followed them better than it "
        "will the filter's. No bound is bolder than the px4 preset's, which is not enough for a drone that "
        "is slower than stock: fly the test with velocity commands alone."
    )


def _air(samples: Samples, top_speed: float, wind: float | None) -> dict[str, float]:
    """Whatever steady wind blew, some velocity was as far from it as the least circle round them is wide."""
    flown = shapely.multipoints(held(samples.velocity[:, ACROSS], samples.valid))
    airspeed = float(shapely.minimum_bounding_radius(flown))
    airspeed = _down(
        OF_AIRSPEED * min(top_speed, airspeed if wind is None else max(airspeed, top_speed - wind))
    )
    offered = min(USUAL_WIND, _down(airspeed - min(SURE_SPEED, airspeed / 2)))
    return {"max_wind": max(wind or 0, offered), "max_airspeed": airspeed}


def _overshoot(allowed: Envelope, response: Response, top_speed: float) -> float:
    """Return the overshoot that, with the velocity error that it leaves, makes the narrowest model."""
    inside = Envelope(allowed.beyond[response.compared], allowed.swing[response.compared])
    errors = np.array([inside.excess(overshoot).max(initial=0) for overshoot in OVERSHOOTS])
    return float(OVERSHOOTS[(errors + USUAL_CHANGE * top_speed * OVERSHOOTS).argmin()])


def _error(allowed: Envelope, response: Response, top_speed: float, overshoot: float) -> float:
    needed = allowed.excess(max(overshoot, LEAST_OVERSHOOT / WIDER))[response.compared].max(initial=0)
    return _up(max(WIDER * needed, 0.05 + LEAST_ERROR * top_speed))


def _leave_speed(bounds: dict[str, float], wind: float | None, remarks: Remarks) -> None:
    """Allow for the wind that was not flown in, and promise no more wind than a backup can fly against."""
    untested = 1 - min(1, (wind or 0) / bounds["max_wind"]) if bounds["max_wind"] else 1
    drift = untested * max(WIND_DRIFT, DRAG * bounds["response_time"])
    bounds["wind_drift"] = drift = _up(min(1, max(LEAST_WIND_DRIFT, drift)))
    spare = bounds["max_airspeed"] - bounds["velocity_error"] - LEAST_SURE_SPEED
    bounds["max_wind"] = min(bounds["max_wind"], _down(0.999 * spare / (1 + drift)))
    if bounds["max_wind"] < max(USUAL_WIND, wind or 0):
        remarks.warnings.append(
            f"The flight shows an airspeed of only {bounds['max_airspeed']:g} m/s, so the bounds hold in no "
            f"more than {bounds['max_wind']:g} m/s of wind. For more, fly faster, and in opposite directions."
        )


def _down(value: float) -> float:
    """Round down to two digits or, from 10 on, to a tenth. What prints as a round number stays that."""
    if value <= 0:
        return 0.0
    digits = max(1, 1 - math.floor(math.log10(value)))
    return round(math.floor(value * 10**digits * 1.0005) / 10**digits, digits)


def _up(value: float) -> float:
    return math.ceil(round(value * 100, 6)) / 100
