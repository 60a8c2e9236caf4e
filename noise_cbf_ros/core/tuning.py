"""Gains and cell size: the user's where given, else derived from the kernel and the drone."""

import math
from typing import NamedTuple

from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config

CELLS_PER_REACH = 12
CELL_WITHOUT_REACH = 8.0  # m; it only names the parts of a wall, which are split further as needed
HOLD_PERIODS = 3  # the promise allows a step to take this many periods ...
SHORTEST_HOLD = 0.15  # s ... and this long behind an autopilot, since computers stall for as much
SHORTEST_HORIZON = 60.0  # s for which a backup must be affordable, even as the endurance runs out
BACKUP_SHARE = 0.85  # of the accelerations that a backup's ramps use; the rest is for its feedback
USUAL_ENDURANCE = 1800.0  # s; where all sound counts, no stay is affordable for ever

# In the sampled form the rows stop the drone a little before the escape check would, so that it
# comes to rest smoothly: short of the limit, of earshot and of a wall by these shares, and with
# room for a measurement that jumps from one side of its error to the other.
RESERVE = 0.005
ERRORS = 3

# What leaving earshot from a hover costs, in crossings of the reach at the present rate: in general, and
# from a tenth of the reach of a point source, whose rate falls so steeply.
LEAVING, LEAVING_A_POINT = 0.4, 0.125
DAMPING = 4  # alpha2 / alpha1
PAPER_OBSTACLE_TIME = 1 / 3  # s; one over the paper's gain for walls


class Tuning(NamedTuple):
    """The barrier gains, 1/s, and the longest side of a cell, m."""

    alpha1: float
    alpha1_fresh: float  # what alpha1 rises to, in the sampled form, for a cell that has heard nothing
    alpha2: float
    alpha_obstacle: float
    cell_size: float


def tune(config: Config) -> Tuning:
    """Fill in what the `filter` section leaves out, within the conditions on the period."""
    settings, drone, reach = config.filter, config.drone, config.earshot
    lag, crossing, fastest = drone.response_time + drone.delay, reach / drone.max_speed, 1 / settings.period
    alpha1 = fresh = settings.alpha1 or min(1 / (LEAVING * crossing + lag), fastest)
    # The rows keep 1 / alpha1 seconds of the present rate in hand for leaving. Only a fresh budget allows
    # a close visit, so the gain is high there, and falls with the budget so that some is left for flying on.
    if isinstance(config.kernel, AcousticKernel) and settings.form == "sampled" and not settings.alpha1:
        fresh = min(1 / (LEAVING_A_POINT * crossing + lag), fastest)
    return Tuning(
        alpha1=alpha1,
        alpha1_fresh=fresh,
        alpha2=settings.alpha2 or min(DAMPING * fresh, fastest),
        alpha_obstacle=settings.alpha_obstacle or min(1 / (PAPER_OBSTACLE_TIME + 2 * lag), fastest),
        cell_size=settings.cell_size
        or (reach / CELLS_PER_REACH if config.kernel.reach < math.inf else CELL_WITHOUT_REACH),
    )


def top_speed(config: Config) -> float:
    """Return the highest speed in the map's dimensions: level flight and, in 3-D, a climb at once."""
    drone = config.drone
    vertical = max(drone.max_climb_speed, drone.descent_speed)
    return math.hypot(drone.max_speed, vertical if config.site.dimensions == 3 else 0.0)


def plans_ramps(config: Config) -> bool:
    """Tell whether backups are ramps that end where the drone can stay, or else straight lines to silence."""
    drone, places = config.drone, config.site.places
    bounds = drone.max_acceleration, drone.max_vertical_acceleration, drone.endurance
    return config.filter.form == "sampled" and bool(
        min(bounds) < math.inf
        or drone.drift_speed + drone.vertical_velocity_error + drone.overshoot + drone.max_wind
        or math.isinf(config.kernel.reach)
        or config.site.terrain
        or config.rules
        or any(place.rules for place in places)
    )


def endurance(config: Config) -> float:
    """Return for how long a flight the promise holds, s."""
    unbounded = math.isinf(config.drone.endurance) and math.isinf(config.kernel.reach)
    return USUAL_ENDURANCE if unbounded else config.drone.endurance


def shortest_hold(config: Config) -> float:
    """Return how long a step may always take, s."""
    return max(
        HOLD_PERIODS * config.filter.period, SHORTEST_HOLD * (config.drone.max_acceleration < math.inf)
    )


def finest_cell(config: Config) -> float:
    """Return the diagonal down to which cells are split, m. The drone comes no nearer than thrice that."""
    return (config.drone.radius + config.drone.position_error) / 3 if plans_ramps(config) else math.inf


def sight(config: Config) -> float:
    """Return how far from the drone the noise rows may look, when steps come on time."""
    drone = config.drone
    ahead = config.filter.period + 2 * (drone.response_time + drone.latency)  # their horizon, and the drift
    return (1 + RESERVE) * config.kernel.reach + ERRORS * drone.position_error + top_speed(config) * ahead
