"""The filter's state and scratch, apart from the dose."""

import math
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.barriers.rows import Barriers, Row
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.numeric.records import XYZ, Record, Records, dtype_of, records
from noise_cbf_ros.core.qp.working_set import Problem
from noise_cbf_ros.core.site.boxes import Box
from noise_cbf_ros.core.site.ground import Ground
from noise_cbf_ros.core.site.sections import MOST_SECTIONS, Section
from noise_cbf_ros.core.tuning import BACKUP_SHARE, plans_ramps, top_speed, tune
from noise_cbf_ros.core.vehicle.lag_tube import LagPlan
from noise_cbf_ros.core.vehicle.motion import OVERSHOOT_TIME, Bounds, Motion, Sent
from noise_cbf_ros.core.vehicle.ramp_plan import RampPlan
from noise_cbf_ros.core.vehicle.watch import Watch

KEPT, TRIAL = 0, 1  # the last plan that passed the check, and the one being tried
MOST_ROWS = 2**20  # address space only, until it is written
MOST_BACKUPS = 64
HASTE = 4  # steps may come this many times as often as the period says
# The lag model's check looks ahead by this share of the reach and these position errors, up to so many s.
# That is further than safety needs, so that it bends the command gradually.
FORESIGHT_REACH, FORESIGHT_ERRORS, LONGEST_FORESIGHT = 0.04, 6, 0.5


class Search(Record):
    """What the search for a backup remembers. No safety rests on it."""

    count: int  # of `backups`
    bend: float  # how far the command has lately been bent, from 0 to 1, and towards what
    bent_to: XYZ
    refused: bool  # the check has changed this step's command
    easing: bool  # the command has been changed, and is not yet back at the reference
    resume: int  # the place in the list of manoeuvres at which the last step ran out of time
    turn: int  # where the round of rarely tried manoeuvres goes on
    thorough_at: float  # when all of them may next be tried at once


class Workspace(NamedTuple):
    bounds: Records[Bounds]
    motion: Records[Motion]
    sent: Records[Sent]
    watch: Records[Watch]
    barriers: Records[Barriers]
    rows: Records[Row]
    problem: Records[Problem]
    search: Records[Search]
    lag_plans: Records[LagPlan]
    ramp_plans: Records[RampPlan]
    tube: Records[Section]
    backups: Floats  # velocities to try
    probe: Records[Box]
    ground: Ground


def make_workspace(config: Config, ground: Ground) -> Workspace:
    """Return the workspace of a filter that has not yet stepped."""
    drone, settings, tuning, ramps = config.drone, config.filter, tune(config), plans_ramps(config)
    form = settings.form
    if settings.method == "obstacle_only" and drone.is_perfect and not (drone.position_error or ramps):
        form = "continuous"  # the paper's baseline, which is the same in every form
    ahead = FORESIGHT_REACH * config.kernel.reach + FORESIGHT_ERRORS * drone.position_error
    memory = 1 + drone.delay + 10 * drone.response_time + OVERSHOOT_TIME * (ramps or not drone.is_perfect)
    return Workspace(
        bounds=records(
            Bounds,
            three_d=config.site.dimensions == 3,
            ramps=ramps,
            top_speed=top_speed(config),
            sure_speed=min(drone.max_speed, max(drone.max_airspeed - drone.max_wind, 0.0)),
            backup_share=BACKUP_SHARE,
            foresight=0.0 if ramps else min(LONGEST_FORESIGHT, ahead / drone.max_speed),
            **{name: getattr(drone, name) for name in dtype_of(Bounds).names or () if hasattr(drone, name)},
        ),
        motion=records(Motion, floor=-math.inf, ceiling=math.inf, horizon=math.inf),
        sent=records(Sent, 64 + HASTE * int(min(memory / settings.period, 1e5))),
        watch=records(Watch, is_on=ramps or not drone.is_perfect),
        barriers=records(
            Barriers,
            form=("sampled", "continuous", "printed").index(form),
            period=settings.period,
            alpha1=tuning.alpha1,
            alpha1_fresh=tuning.alpha1_fresh,
            alpha2=tuning.alpha2,
            alpha_obstacle=tuning.alpha_obstacle,
        ),
        rows=records(Row, MOST_ROWS),
        problem=records(Problem),
        search=records(Search),
        lag_plans=records(LagPlan, 2),
        ramp_plans=records(RampPlan, 3),
        tube=records(Section, MOST_SECTIONS),
        backups=np.zeros((MOST_BACKUPS, 3)),
        probe=records(Box, cos=1),
        ground=ground,
    )
