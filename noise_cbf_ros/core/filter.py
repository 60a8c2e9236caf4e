"""The safety filter: a reference velocity in, the nearest safe one out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core import step as compiled
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.meter import Meter
from noise_cbf_ros.core.command import Command, Status
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.core.qp.solvers import make_solver
from noise_cbf_ros.core.qp.working_set import SIZE, VARIABLES

MOST_SOLVES = 12  # for one problem, as rows join the working set
FARTHEST = 1e8  # m; a position beyond this is no position
FASTEST = 150.0  # m/s; no drone that this is for measures more, or climbs so in 2-D
UNKNOWN = (math.nan, math.nan, math.nan)


class SafetyFilter:
    """Keeps a drone's noise dose within the limits, and its rotors off the walls.

    Call `step` once every `filter.period` and send every command that it returns: the filter
    counts on them having been sent. One instance serves one drone.
    """

    def __init__(self, config: Config) -> None:
        self.ledger = DoseLedger(config)
        self._drone, self._solid = config.drone, config.site.dimensions == 3
        self._work = compiled.make_workspace(config)
        self._meter = Meter(config, self.ledger, float(self._work.drone["top_speed"][0]))
        self._solver = make_solver(config, SIZE, VARIABLES)
        problem = self._work.problem
        self._qp = problem["linear"][0], problem["matrix"][0], problem["bounds"][0]
        self._answer = problem["answer"][0]
        self._speed = 0.0
        self._compile(config)

    @property
    def charging(self) -> bool:
        """Whether dose is charged. Turn it off only while the motors are."""
        return self._meter.charging

    @charging.setter
    def charging(self, value: bool) -> None:
        self._meter.charging = value

    def step(
        self,
        time: float,
        position: ArrayLike,
        reference: ArrayLike,
        velocity: ArrayLike | None = None,
        yaw: float = 0.0,
        *,
        pose_age: float = 0.0,
    ) -> Command:
        """Charge the dose since the last step, and return the safe command nearest `reference`.

        Vectors are in the map frame, with three components or, on a 2-D map, two. `time` is in
        seconds on any clock, and `pose_age` says how long before it the position was measured.
        A reference that is not finite counts as zero; a position that is not, as `hold`.
        """
        place, _ = self._vector(position, "position")
        asked, size = self._vector(reference, "reference")
        measured = UNKNOWN if velocity is None else self._vector(velocity, "velocity")[0]
        if not self._solid:
            place, measured = (place[0], place[1], 0.0), (measured[0], measured[1], 0.0)
        if not (math.hypot(*place) < FARTHEST and 0 <= pose_age < math.inf):
            self.hold(time)
            return Command(np.zeros(size), Status.UNPROTECTED)
        if not math.hypot(*measured) < FASTEST:
            measured = UNKNOWN
        wanted, passing = self._contain(asked)

        meter, work = self._meter, self._work
        self.ledger.make_room()
        hold = meter.tick(float(time), float(pose_age))
        place, age = meter.arrive(place, float(pose_age))
        surfaces, heading = self.ledger.surfaces, float(yaw) if math.isfinite(yaw) else 0.0
        solved = compiled.open_step(surfaces, work, (meter.now, age, hold), place, heading, measured, wanted)
        solved = solved or self._solve() or self._solve_eased(wanted)
        ending, command = compiled.close_step(surfaces, work, wanted, solved)
        if ending == compiled.SHELTER and self._solve_eased(command):
            command, _ = self._contain(tuple(self._answer[:3].tolist()))
        meter.swerve = compiled.send(work.motion, work.sent, meter.now, command)
        self._speed = max(math.hypot(*wanted), math.hypot(*command))

        result = (command[0], command[1], command[2] if self._solid else passing)
        if ending == compiled.CHECKED:
            status = Status.FREE if result == asked else Status.LIMITING
        else:
            status = Status.ESCAPING if ending == compiled.ESCAPING else Status.UNPROTECTED
        return Command(np.array(result[:size]), status)

    def hold(self, time: float) -> None:
        """Take a step without a pose: charge the dose at the last one, and count on a zero being sent."""
        self._meter.tick(float(time))
        self._meter.wait()
        self._work.ways["duration"] = 0
        self._meter.swerve = compiled.send(self._work.motion, self._work.sent, self._meter.now, ZERO)

    def forecast(self, seconds: float) -> tuple[Ints, Floats]:
        """Return `ledger.export()` with what the next `seconds` may add, at the present pace."""
        if self._meter.position is None or not self.charging:
            return self.ledger.export()
        return self.ledger.forecast(
            self._meter.position, self._drone.position_error, self._speed, float(seconds)
        )

    def _vector(self, values: ArrayLike, name: str) -> tuple[Vector, int]:
        array = np.asarray(values, float)
        if array.shape == (3,):
            x, y, z = array.tolist()
            return (x, y, z), 3
        if array.shape == (2,) and not self._solid:
            x, y = array.tolist()
            return (x, y, 0.0), 2
        expected = "three components on a 3-D map" if self._solid else "two or three components"
        raise ValueError(f"{name} has shape {array.shape}; give {expected}")

    def _contain(self, velocity: tuple[float, ...]) -> tuple[Vector, float]:
        """Return a velocity cut to the drone's limits, and the vertical part that passes through in 2-D."""
        x, y, z = velocity
        if not (math.hypot(x, y) < math.inf and abs(z) < math.inf):
            return ZERO, 0.0
        if self._solid:
            return self._drone.cut((x, y, z)), 0.0
        return self._drone.cut((x, y, 0.0)), z if abs(z) < FASTEST else 0.0

    def _solve(self) -> bool:
        """Solve the posed problem, and tell whether its answer meets every row."""
        work = self._work
        for _ in range(MOST_SOLVES):
            if compiled.check_answer(work.problem, work.rows, work.rules):
                return True
            answer = self._solver.solve(*self._qp)
            if answer is None:
                break
            self._answer[:] = answer
        return False

    def _solve_eased(self, target: Vector) -> bool:
        compiled.ease_rows(self._work, target)
        return self._solve()

    def _compile(self, config: Config) -> None:
        """Run every compiled function once, far from the site and on scratch, so none compiles in flight."""
        work, surfaces, nowhere = (
            compiled.make_workspace(config),
            self.ledger.surfaces,
            (-FARTHEST, -FARTHEST, 0.0),
        )
        self.ledger.charge(nowhere, nowhere, 0.0)
        compiled.open_step(surfaces, work, (0.0, 0.0, config.filter.period), nowhere, 0.0, ZERO, ZERO)
        compiled.check_answer(work.problem, work.rows, work.rules)
        compiled.ease_rows(work, ZERO)
        compiled.close_step(surfaces, work, ZERO, True)
        compiled.send(work.motion, work.sent, 0.0, ZERO)
