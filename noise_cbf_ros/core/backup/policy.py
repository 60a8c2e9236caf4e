"""The decision on which the guarantee rests, and the one interface of the vehicle models behind it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from noise_cbf_ros.core import step
from noise_cbf_ros.core.backup import lag_check, lag_search, ramp_check, ramp_search
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.qp.program import Program
from noise_cbf_ros.core.workspace import KEPT, Workspace


class VehicleModel(NamedTuple):
    """A new model brings a plan, a tube that holds every drone which flies it, and these functions."""

    open_step: Callable[[Book, Workspace, Vector, Vector, float, Vector, Vector], tuple[bool, int]]
    certify: Callable[[Book, Workspace, bool], tuple[float, Vector]]
    follow: Callable[[Workspace], tuple[bool, Vector]]
    least_harm: Callable[[Book, Workspace, Vector, bool], tuple[bool, Vector]]
    cut_kept: Callable[[Book, Workspace], int]
    plans: Callable[[Workspace], Records[Any]]
    mark: str  # the field of a plan that is zero if it is none

    def drop_plan(self, work: Workspace) -> None:
        self.plans(work)[self.mark][KEPT] = 0


LAG = VehicleModel(
    step.open_lag_step, lag_search.certify, lag_check.follow, lag_search.least_harm, lag_check.cut_kept,
    lambda work: work.lag_plans, "duration",
)  # fmt: skip
RAMP = VehicleModel(
    step.open_ramp_step, ramp_search.certify, ramp_check.follow, ramp_search.least_harm, ramp_check.cut_kept,
    lambda work: work.ramp_plans, "valid",
)  # fmt: skip


def decide(
    model: VehicleModel, book: Book, work: Workspace, program: Program, reference: Vector, solved: bool
) -> tuple[Status, Vector]:
    """Return the command. Unless it is `unprotected`, it belongs to a plan that has passed the check.

    By induction, the drone is then always flying a plan that keeps the promise. The QP's answer is only
    a suggestion, so no gain, row or solver can break that.
    """
    bend, command = model.certify(book, work, solved)
    if bend >= 0:  # a new plan has passed, and begins with this command
        return Status.LIMITING if bend < 1 else Status.ESCAPING, command
    on_plan, command = model.follow(work)
    if on_plan:  # the last plan that passed still holds
        return Status.ESCAPING, command
    model.drop_plan(work)
    is_target, command = model.least_harm(book, work, reference, solved)
    return Status.UNPROTECTED, program.answer if is_target and program.solve_relaxed(command) else command
