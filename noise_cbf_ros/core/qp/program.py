"""The paper's QP: min |u - reference|^2 under every row."""

from noise_cbf_ros.core.barriers.rows import Barriers, Row
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.qp.solvers import make_solver
from noise_cbf_ros.core.qp.working_set import (
    SIZE,
    VARIABLES,
    Problem,
    answer_holds,
    lower_demands,
    pose_problem,
)
from noise_cbf_ros.core.tuning import top_speed

MOST_SOLVES = 12  # for one problem, as rows join the working set


class Program:
    """Solves the problem that a step has posed in these records."""

    def __init__(
        self, config: Config, problem: Records[Problem], rows: Records[Row], barriers: Records[Barriers]
    ) -> None:
        self._records, self._drone, self._top_speed = (
            (problem, rows, barriers),
            config.drone,
            top_speed(config),
        )
        self._solver = make_solver(config, SIZE, VARIABLES)
        self._matrices = problem["linear"][0], problem["matrix"][0], problem["bounds"][0]
        self._answer = problem["answer"][0]

    @property
    def answer(self) -> Vector:
        x, y, z = self._answer[:3].tolist()
        return self._drone.cut((x, y, z))

    def solve(self) -> bool:
        """Solve it, and tell whether the answer meets every row."""
        for _ in range(MOST_SOLVES):
            if _holds(*self._records):
                return True
            answer = self._solver.solve(*self._matrices)
            if answer is None:
                break
            self._answer[:] = answer
        return False

    def solve_relaxed(self, target: Vector) -> bool:
        """Solve it again, for this target, as a problem in which conflicting rows give way."""
        _relax(*self._records, self._top_speed, target)
        return self.solve()


@entry
def _holds(problem: Records[Problem], rows: Records[Row], barriers: Records[Barriers]) -> bool:
    return answer_holds(problem[0], rows, barriers[0].count)


@entry
def _relax(
    problem: Records[Problem],
    rows: Records[Row],
    barriers: Records[Barriers],
    top_speed: float,
    target: Vector,
) -> None:
    lower_demands(rows, barriers[0].count, top_speed)
    pose_problem(problem[0], target, True)
