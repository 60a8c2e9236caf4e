"""The QP min |x - target|^2 subject to A x >= b, by OSQP or DAQP. Solver quirks stay here.

No answer is trusted: `working_set.py` checks each against every row.
"""

import importlib.util
from typing import Protocol

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats


class Solver(Protocol):
    """Solves problems of one size."""

    def solve(self, linear: Floats, matrix: Floats, bounds: Floats) -> Floats | None:
        """Minimise |x|^2 / 2 + linear . x with matrix x >= bounds; None if that fails."""


def solver_name(config: Config) -> str:
    """Return the solver that `filter.solver` stands for on this computer."""
    setting = config.filter.solver
    has_daqp = importlib.util.find_spec("daqp") is not None
    if setting == "daqp" and not has_daqp:
        raise InputError(
            f"{config.path}: filter.solver is daqp, which is missing; `pip install daqp`, or set auto"
        )
    return "daqp" if has_daqp and setting != "osqp" else "osqp"


def make_solver(config: Config, rows: int, variables: int) -> Solver:
    """Return a solver for problems of this size."""
    return (_Daqp if solver_name(config) == "daqp" else _Osqp)(rows, variables)


class _Daqp:
    def __init__(self, rows: int, variables: int) -> None:
        import daqp

        self._solve = daqp.solve
        self._cost = np.eye(variables)
        self._upper = np.full(rows, 1e30)
        self._sense = np.zeros(rows, np.intc)

    def solve(self, linear: Floats, matrix: Floats, bounds: Floats) -> Floats | None:
        self._sense.fill(0)
        answer, _, flag, _ = self._solve(
            self._cost, linear, matrix, self._upper, bounds, self._sense, primal_tol=1e-9
        )
        return answer if flag == 1 else None


class _Osqp:
    """Set up once with a dense pattern, as a new problem costs about ten solves."""

    def __init__(self, rows: int, variables: int) -> None:
        import osqp
        from scipy import optimize, sparse

        old = osqp.__version__.startswith("0.")
        self._options = {} if old else {"raise_error": False}
        self._problem = osqp.OSQP()
        self._problem.setup(
            sparse.identity(variables, format="csc"),
            np.zeros(variables),
            sparse.csc_matrix(np.ones((rows, variables))),
            np.full(rows, -1.0),
            np.full(rows, np.inf),
            verbose=False,
            eps_abs=1e-7,
            eps_rel=1e-9,
            max_iter=500,
            check_termination=10,
            adaptive_rho_interval=30,  # by count; the default goes by the clock, and answers would vary
            scaling=0,  # the rows are unit vectors already
        )
        self._nnls = optimize.nnls
        self._cold = np.zeros(variables), np.zeros(rows)

    def solve(self, linear: Floats, matrix: Floats, bounds: Floats) -> Floats | None:
        self._problem.update(q=linear, l=bounds, Ax=matrix.ravel("F"))
        result = self._problem.solve(**self._options)
        # Only 1 is success in both 0.6 and 1.x, and `x` can be finite after a failure.
        if result.info.status_val == 1:
            return result.x
        self._problem.warm_start(*self._cold)
        return self._finish(-linear, matrix, bounds)

    def _finish(self, target: Floats, matrix: Floats, bounds: Floats) -> Floats | None:
        """Solve it exactly, as Lawson and Hanson's least-distance problem.

        OSQP crawls where rows are nearly parallel, as those of neighbouring cells are.
        """
        lack = bounds - matrix @ target
        scale = max(lack.max(), 1e-9)
        system, wanted = np.vstack([matrix.T, lack / scale]), np.r_[np.zeros(len(target)), 1.0]
        try:
            rest = system @ self._nnls(system, wanted)[0] - wanted
        except (RuntimeError, ValueError):  # it did not converge, or a row is not finite
            return None
        return np.asarray(target - scale * rest[:-1] / rest[-1]) if rest[-1] < -1e-10 else None
