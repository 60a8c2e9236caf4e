"""The few rows that the solver sees, and the check of its answer against all of them.

A step can have a thousand rows of which three bind. The solver gets the tightest; if its answer
breaks another row, that one joins the set and the problem is solved again.
"""

import math
from typing import Annotated

import numpy as np

from noise_cbf_ros.core.barriers.rows import LIMIT, NOISE, OBSTACLE, Row
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Record, Records
from noise_cbf_ros.core.numeric.vectors import along, dot, load, store

SIZE = 16
VARIABLES = 5  # the velocity, then a slack for the noise rows and one for the obstacle rows
TOLERANCE = 1e-6  # m/s

# Where rows conflict, a unit of slack relaxes them by this much. A wall gives way far less than noise.
SLACK = (0.1, 0.003)


class Problem(Record):
    """The QP that the solver sees: min |x|^2 / 2 + linear . x, with matrix x >= bounds."""

    linear: Annotated[Floats, (float, VARIABLES)]
    matrix: Annotated[Floats, (float, (SIZE, VARIABLES))]
    bounds: Annotated[Floats, (float, SIZE)]
    answer: Annotated[Floats, (float, VARIABLES)]
    members: Annotated[Ints, (np.int64, SIZE)]  # the rows in the working set
    tightness: Annotated[Floats, (float, SIZE)]
    count: int
    relaxed: bool  # conflicting rows may give way, by slack


@inner
def pose_problem(problem: Problem, target: Vector, relaxed: bool) -> None:
    """Start a problem, with `target` as its first answer."""
    problem.count, problem.relaxed = 0, relaxed
    for index in range(VARIABLES):
        problem.answer[index] = target[index] if index < 3 else 0.0
        problem.linear[index] = -problem.answer[index]


@inner
def lower_demands(rows: Records[Row], count: int, top_speed: float) -> None:
    """Shift the noise rows, and the obstacle rows, so that none asks for more than the drone has."""
    for kind in (NOISE, OBSTACLE):
        excess = 0.0
        for index in range(count):
            if rows[index].kind == kind:
                excess = max(excess, rows[index].bound - top_speed)
        for index in range(count):
            if rows[index].kind == kind:
                rows[index].bound -= excess


@inner
def _residual(problem: Problem, row: Row) -> float:
    slack = SLACK[row.kind] * problem.answer[3 + row.kind] if problem.relaxed and row.kind != LIMIT else 0.0
    return dot(load(row.normal), load(problem.answer)) + slack - row.bound


@inner
def solve_by_one_row(problem: Problem, rows: Records[Row], count: int) -> bool:
    """Try the point nearest the target on the row that it breaks most. If that meets all, it is the optimum.

    Near a single wall that is the usual case, and it saves a call of the solver. Rows are unit vectors.
    """
    target, least, worst = load(problem.answer), 0.0, 0
    for index in range(count):
        residual = _residual(problem, rows[index])
        if residual < least:
            least, worst = residual, index
    if least < -TOLERANCE:
        store(problem.answer, along(target, -least, load(rows[worst].normal)))
    if _meets_all(problem, rows, count):
        return True
    store(problem.answer, target)
    return False


@inner
def _meets_all(problem: Problem, rows: Records[Row], count: int) -> bool:
    holds = True
    for index in range(count):
        holds = holds and _residual(problem, rows[index]) >= -TOLERANCE
    return holds


@inner
def answer_holds(problem: Problem, rows: Records[Row], count: int) -> bool:
    """Tell whether the answer meets every row. If not, set the problem up with the tightest rows."""
    if _meets_all(problem, rows, count):
        return True
    size = 0
    for member in range(problem.count):  # rows that bind must stay, or the answers could go in circles
        if size < SIZE // 2 and _residual(problem, rows[problem.members[member]]) < 10 * TOLERANCE:
            problem.members[size], problem.tightness[size] = problem.members[member], -math.inf
            size += 1
    staying = size
    for index in range(count):
        residual = _residual(problem, rows[index])
        wanted = size < SIZE or residual < problem.tightness[SIZE - 1]
        for member in range(staying):
            wanted = wanted and problem.members[member] != index
        if wanted:
            size = min(size + 1, SIZE)
            place = size - 1
            while place and problem.tightness[place - 1] > residual:
                problem.members[place], problem.tightness[place] = (
                    problem.members[place - 1],
                    problem.tightness[place - 1],
                )
                place -= 1
            problem.members[place], problem.tightness[place] = index, residual
    problem.count = size  # always SIZE: the speed limit alone has more rows
    for member in range(size):
        row = rows[problem.members[member]]
        problem.bounds[member] = row.bound
        for column in range(3):
            problem.matrix[member, column] = row.normal[column]
        for kind in (NOISE, OBSTACLE):
            problem.matrix[member, 3 + kind] = SLACK[kind] if problem.relaxed and row.kind == kind else 0.0
    return False
