"""The autopilot's own limits, against the bounds that the filter counts on."""

import math
from collections.abc import Iterator, Mapping

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.mavlink.firmwares import Firmware

ROUNDING = 1 + 1e-5  # parameters are single floats
_VERTICAL = ("max_climb_speed", "max_descent_speed", "max_vertical_acceleration", "max_vertical_jerk")


def wanted_parameters(firmware: Firmware) -> list[tuple[str, ...]]:
    """Return the parameters to read, each under all the names that it has had."""
    renamed = [*(limit.scales for limit in firmware.limits), *(tuning.scales for tuning in firmware.tunings)]
    return [*map(tuple, renamed), *((name,) for name in firmware.others)]


def broken_bounds(config: Config, firmware: Firmware, parameters: Mapping[str, float]) -> Iterator[str]:
    """Say which of the `drone` section's bounds ask for more than the autopilot will do."""
    drone = config.drone
    for key, scales in firmware.limits:
        if key in _VERTICAL and config.site.dimensions == 2:
            continue
        bound = drone.descent_speed if key == "max_descent_speed" else getattr(drone, key)
        if key.endswith("jerk") and math.isinf(bound):
            continue  # drone.latency then stands for it
        demand = bound
        if key.endswith("acceleration") and drone.response_time:  # a lag asks for no more than this
            swing = drone.max_climb_speed + drone.descent_speed if key in _VERTICAL else 2 * drone.max_speed
            demand = min(bound, swing / drone.response_time)
        for name in scales.keys() & parameters.keys():
            if demand > (most := parameters[name] * scales[name]) * ROUNDING:
                given = f"is {bound:g}" if math.isfinite(bound) else "is not set"
                yield (
                    f"drone.{key} {given}, but {name} = {parameters[name]:g} allows only {most:g}: "
                    "lower the one or raise the other"
                )


def departures(config: Config, firmware: Firmware, parameters: Mapping[str, float]) -> Iterator[str]:
    """Say where the autopilot is tuned more weakly than its preset assumes."""
    for scales, holds, stock in firmware.tunings if config.drone.preset == firmware.name else ():
        for name in scales.keys() & parameters.keys():
            if not holds(parameters[name] * scales[name]):
                yield (
                    f"{name} is {parameters[name]:g}, but drone.preset counts on {stock}: "
                    "measure this drone with `noise-cbf calibrate`"
                )
