"""From a pose and a reference to a command: the rows, the QP and the backup check, in that order."""

import math

import numpy as np

from noise_cbf_ros.core import step
from noise_cbf_ros.core.backup.kept import add_kept_costs, kept_overspend
from noise_cbf_ros.core.backup.policy import LAG, RAMP, decide
from noise_cbf_ros.core.barriers.rows import SAMPLED
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.core.phases import STANDING, Phases
from noise_cbf_ros.core.qp.program import Program
from noise_cbf_ros.core.site.ground import Ground
from noise_cbf_ros.core.tuning import plans_ramps
from noise_cbf_ros.core.workspace import KEPT, make_workspace

NOWHERE = (-1e8, -1e8, 0.0)
SIDEWAYS = 1e-6  # m/s


class Controller:
    """Holds what is known of one drone's motion, and its backup. The dose is the book's."""

    def __init__(self, config: Config, ground: Ground) -> None:
        self.work = work = make_workspace(config, ground)
        self.model = RAMP if plans_ramps(config) else LAG
        self._program = Program(config, work.problem, work.rows, work.barriers)
        self._has_backups = work.barriers[0].form == SAMPLED

    def command(
        self,
        book: Book,
        timing: Vector,
        position: Vector,
        yaw: float,
        velocity: Vector,
        reference: Vector,
    ) -> tuple[Status, Vector, int]:
        """Return a status other than `free`, the command, and what the watch has found."""
        work, program = self.work, self._program
        solved, breach = self.model.open_step(book, work, timing, position, yaw, velocity, reference)
        solved = solved or program.solve() or program.solve_relaxed(reference)
        if self._has_backups:
            return *decide(self.model, book, work, program, reference, solved), breach
        met, command = step.unchecked(work, solved)
        return Status.LIMITING if met else Status.UNPROTECTED, command, breach

    def keep_upright(self, status: Status, command: Vector, phases: Phases) -> tuple[Status, Vector]:
        """Refuse a command that drags a drone along the ground or launches it unasked, at any cost.

        Just above the ground, a backup may be flown; without one, the drone climbs on first.
        """
        wanted = step.upright_command(self.work, not phases.stands)
        drags = math.hypot(*command[:2]) > math.hypot(*wanted[:2]) + SIDEWAYS
        launches = phases.phase == STANDING and command[2] > max(wanted[2], 0.0)
        if status is Status.UNPROTECTED or (not phases.is_clear and (drags or launches)):
            self.drop_plan()
            return Status.UNPROTECTED, wanted
        return status, command

    def send(self, time: float, command: Vector) -> float:
        """Note the command, and return by how much the drone's velocity can vary until the next."""
        return step.send(self.work.motion, self.work.sent, time, command)

    def begin_again(self, horizon: float) -> None:
        """Forget the flight so far."""
        for name in ("search", "lag_plans", "ramp_plans"):
            getattr(self.work, name).view(np.uint8).fill(0)
        self.work.motion[0].sent, self.work.motion[0].horizon = 0, horizon

    def drop_plan(self) -> None:
        self.model.drop_plan(self.work)

    def backup_path(self, book: Book) -> Floats:
        """Return the middle of the kept plan's tube, shape (n, 3)."""
        slices = self.model.cut_kept(book, self.work)
        return np.array(self.work.tube["vertices"][: slices + bool(slices), 0])

    def can_pay_for_plan(self, book: Book, now: float) -> bool:
        """Tell whether the limits, as they are now, allow what is left of the kept plan."""
        slices, start = self.model.cut_kept(book, self.work), self.model.plans(self.work)[KEPT].start_time
        return kept_overspend(book, self.work.tube, slices, start, now) <= 0

    def add_plan_costs(self, book: Book, now: float, lots: Ints, doses: Floats) -> None:
        """Raise `doses`, by lot and account, to what they may be after the kept plan."""
        slices, start = self.model.cut_kept(book, self.work), self.model.plans(self.work)[KEPT].start_time
        add_kept_costs(book, self.work.tube, slices, start, now, lots, doses)

    def compile(self, book: Book) -> None:
        """Run once, far from the site, all that a step may need, so that none of it compiles in flight."""
        work, model = self.work, self.model
        self.command(book, (0.0, 0.0, 1.0), NOWHERE, 0.0, ZERO, ZERO)
        self._program.solve_relaxed(ZERO)
        step.upright_command(work, False)
        self.can_pay_for_plan(book, 0.0)
        if self._has_backups:
            model.follow(work)
            model.least_harm(book, work, ZERO, True)
        self.send(0.0, ZERO)
