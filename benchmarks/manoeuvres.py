"""Set pieces behind both autopilots: a street, a rest at a wall, and a run at it with the wrong bounds.

python -m benchmarks.manoeuvres [--gusts 5]
"""

import argparse
import itertools
import logging
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from benchmarks.trials import Outcome, fly_world
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.sim.drones import AUTOPILOTS, Wind, make_drone
from noise_cbf_ros.sim.loop import fly

HEIGHT = 10  # m, of the flight in 3-D; half that of the walls
RESTING = 15  # s at the end of a flight, by which the drone has come to rest
LAG = {"max_speed": 10, "response_time": 0.3, "latency": 0.05, "position_error": 0.5}
WALL = [[0, -150], [20, -150], [20, 150], [0, 150]]
STREET = [[[0, side * 20], [60, side * 20], [60, side * 35], [0, side * 35]] for side in (-1, 1)]


class Rest(NamedTuple):
    """How a drone stands before a wall that its pilot presses it at."""

    gap: float  # m from the wall, at the most
    command: float  # m/s, the largest
    unrest: float  # m/s^2, the mean change of command
    outcome: Outcome


def _world(outlines, drone, dimensions, limit_db):
    band = {"min_altitude": 2, "max_altitude": 120} if dimensions == 3 else {}
    return {
        "map": {
            "dimensions": dimensions,
            "buildings": [{"polygon": p, "height": 2 * HEIGHT} for p in outlines],
        },
        "noise": {"kernel": "acoustic", "sound_power_db": 85, "floor_db": 40, "limit_db": limit_db},
        "filter": {"period": 0.05},
        "drone": {"rotor_radius": 0.15} | drone | band,
    }


def _eastwards(config, start, speed, seconds, wind, *, model=None, filtered=True):
    """Fly east along y = 0 with the stick held, and corrections for drift."""
    pilot = SimpleNamespace(reference=lambda _, at: np.array([speed, -0.3 * at[1], 0.3 * (HEIGHT - at[2])]))
    drone = make_drone(config, (start, 0, HEIGHT), model=model, wind=wind)
    return fly(config, pilot, drone.position, seconds, filtered=filtered, drone=drone)


def street(preset, dimensions, wind):
    """Return the time through a street of 40 m by 60 m at 8 m/s, over the unfiltered time, and the outcome.

    The clock runs from a standstill 80 m before the street until 40 m past it.
    """
    world = _world(STREET, {"preset": preset, "max_speed": 8}, dimensions, 58)
    config, log, outcome = fly_world(world, lambda config: _eastwards(config, -80, 8, 50, wind))
    logs = log, _eastwards(config, -80, 8, 50, wind, filtered=False)
    seconds, unfiltered = (min(g.track.time[g.track.position[:, 0] > 100], default=np.inf) for g in logs)
    return seconds / unfiltered, outcome


def rest_at_wall(preset, dimensions, wind):
    """Press the drone at a wall at full stick, with budget to spare."""
    world = _world([WALL], {"preset": preset}, dimensions, 120)
    _, log, outcome = fly_world(world, lambda config: _eastwards(config, -60, 10, 45, wind))
    late = log.track.time > log.track.time[-1] - RESTING
    changes = np.linalg.norm(np.diff(log.command[late], axis=0), axis=1)
    gap, command = -log.track.position[late, 0].min(), np.linalg.norm(log.command[late], axis=1).max()
    return Rest(float(gap), float(command), float(changes.sum() / RESTING), outcome)


def warning(bounds, model, wind, speed=10):
    """Run at a wall with a drone that breaks its `bounds`.

    Return when the status first was `unprotected`, and when a limit was first broken or the wall touched.
    """
    world = _world([WALL], bounds, 2, 58)
    config, log, _ = fly_world(world, lambda config: _eastwards(config, -120, speed, 40, wind, model=model))
    time = log.track.time
    harm = [exposure.first_passed for exposure in judge(config, log.track).broken]
    harm += time[log.track.position[:, 0] > -config.drone.radius][:1].tolist()
    return min(time[np.array(log.status) == "unprotected"], default=np.inf), min(harm, default=np.inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gusts", type=int, default=5, help="winds of 5 m/s to try, from all round")
    count = parser.parse_args().gusts
    logging.disable(logging.WARNING)
    airs = {
        "calm": [Wind()],
        "wind": [Wind(5, from_degrees=270 + 360 * n / count, seed=n) for n in range(count)],
    }

    print(
        "| Drone | Street: time over unfiltered | Wall: gap at rest, m | Largest command at rest, m/s "
        "| Mean change at rest, m/s² | Quickest change, of that allowed | Failed |\n" + "|---" * 7 + "|"
    )
    failed = 0
    for preset, dimensions, air in itertools.product(AUTOPILOTS, (2, 3), airs):
        ratios, outcomes = zip(*(street(preset, dimensions, wind) for wind in airs[air]), strict=True)
        rests = [rest_at_wall(preset, dimensions, wind) for wind in airs[air]]
        outcomes = [*outcomes, *(rest.outcome for rest in rests)]
        worst = [max(ratios), *np.max([rest[:3] for rest in rests], axis=0), max(o.haste for o in outcomes)]
        failures = sum(outcome.failed for outcome in outcomes)
        failed += failures
        print(f"| {preset}, {dimensions}-D, {air} |", *(f"{figure:.2f} |" for figure in worst), failures, "|")

    print(
        "\n| Configured | Flown | Air | First `unprotected`, s | First harm, s | Warning, s |\n"
        + "|---" * 6
        + "|"
    )
    wrong = [
        ({"preset": "px4"}, "ardupilot"),
        ({"preset": "ardupilot"}, "px4"),
        *((LAG, m) for m in AUTOPILOTS),
    ]
    for (bounds, model), air in itertools.product(wrong, airs):
        warned, harmed = warning(bounds, model, airs[air][0])
        failed += harmed < warned + 2
        times = [f"{moment:.1f}" if moment < np.inf else "never" for moment in (warned, harmed)]
        lead = f"{harmed - warned:.1f}" if harmed < np.inf else "no harm"
        print(
            f"| {bounds.get('preset', 'a lag of 0.3 s')} | {model} | {air} | {' | '.join(times)} | {lead} |"
        )
    return int(failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
