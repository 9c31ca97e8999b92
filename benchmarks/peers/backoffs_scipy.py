"""A back-off for every site by SciPy's solvers, with exact derivatives of the paper's formula."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, sparse, special
from scipy.sparse.linalg import LinearOperator

from benchmarks.peers.vsat_scipy import f1245_angle_deg
from reference import Floats, Keys
from reference.patterns import wavelengths
from reference.uplink import budget_of


class Limits:
    """For each limit, the logarithm of the time allowed over the time exceeded.

    The geometry is worked out once. A site's term depends on its own back-off alone, so the
    derivatives cost little more than the value. Arrays run along limits, classes and sites.
    """

    def __init__(self, keys: Keys) -> None:
        budget, terminals = budget_of(keys), keys["terminals"]
        levels_db, percent = np.array([[k["level_db"], k["percent"]] for k in keys["limits"]]).T
        self.ratio = np.array(
            [[wavelengths(k["antenna"], keys["frequency_ghz"])] for k in terminals]
        )
        self.sigma_deg = np.array([[terminal["pointing_sigma_deg"]] for terminal in terminals])
        self.allowed_dbi = levels_db[:, None, None] - budget.isotropic_db
        self.weight = budget.chance * 100 / percent[:, None, None]
        self.offset, self.at_db = budget.separation_deg / self.sigma_deg, np.empty(0)
        self.evaluations = 0

    def _move_to(self, backoffs_db: Floats) -> None:
        if np.array_equal(backoffs_db, self.at_db):
            return
        self.evaluations += 1
        self.at_db, gain_dbi = backoffs_db.copy(), self.allowed_dbi + backoffs_db
        self.radius = np.maximum(f1245_angle_deg(self.ratio, gain_dbi) / self.sigma_deg, 1e-9)
        within = special.chndtr(self.radius**2, 2, self.offset**2)
        self.used = np.sum(self.weight * within, axis=(1, 2)) + 1e-300
        # The radius's derivatives: in the main lobe, on the slope, or at the step between.
        lobe_db = 5 * np.log10(self.ratio) + 5.7
        width = 20 / self.ratio / self.sigma_deg
        is_on_slope = self.radius > width * np.sqrt(lobe_db) * (1 + 1e-12)
        is_in_lobe = (gain_dbi > 2 + 15 * np.log10(self.ratio)) & (self.radius > 1e-9)
        self.rate = -(is_in_lobe * width**2 / (2 * self.radius))
        self.rate -= is_on_slope * np.log(10) / 25 * self.radius
        self.bend = np.where(is_on_slope, 1, -1) * self.rate**2 / self.radius
        self.scale = self.weight * self.radius * np.exp(-((self.radius - self.offset) ** 2) / 2)
        self.density = self.scale * special.i0e(self.radius * self.offset)

    def slack(self, backoffs_db: Floats) -> Floats:
        self._move_to(backoffs_db)
        return -np.log(self.used)

    def jacobian(self, backoffs_db: Floats) -> Floats:
        self._move_to(backoffs_db)
        return -(self.density * self.rate).sum(axis=1) / self.used[:, None]

    def hessian(self, backoffs_db: Floats, multipliers: Floats) -> Any:
        """A diagonal, and a term of rank one for each limit."""
        rows = self.jacobian(backoffs_db)
        rise = self.density * (1 / self.radius - self.radius)
        rise += self.scale * self.offset * special.i1e(self.radius * self.offset)
        second = (rise * self.rate**2 + self.density * self.bend).sum(axis=1)
        diagonal = -(multipliers / self.used) @ second
        return LinearOperator(
            (len(diagonal),) * 2,
            lambda v: diagonal * v + (multipliers * (rows @ v)) @ rows,
            dtype=float,
        )


def solve(
    keys: Keys, method: str, is_good_enough: Callable[[Floats, Floats], bool]
) -> tuple[Floats, int]:
    """The back-offs in dB, and the number of points at which the limits were evaluated.

    `is_good_enough` sees each step's back-offs, with their slack, and may end it.
    The sum suits the solvers' first steps far better than the mean does, and so is minimised.
    """
    limits = Limits(keys)
    count = len(limits.offset[0])

    def check(intermediate_result: Any) -> None:
        if is_good_enough(intermediate_result.x, limits.slack(intermediate_result.x)):
            raise StopIteration

    settings: dict[str, Any]
    if method == "SLSQP":
        constraint = {"type": "ineq", "fun": limits.slack, "jac": limits.jacobian}
        settings = {"constraints": constraint, "options": {"ftol": 1e-9, "maxiter": 10_000}}
    else:
        constraint = optimize.NonlinearConstraint(
            limits.slack, 0, np.inf, lambda x: sparse.csr_array(limits.jacobian(x)), limits.hessian
        )
        flat, options = sparse.csr_array((count, count)), {"maxiter": 10_000}
        settings = {"constraints": constraint, "hess": lambda _: flat, "options": options}
    start, bounds = np.zeros(count), optimize.Bounds(0, np.inf)
    found = optimize.minimize(
        np.sum, start, method=method, jac=np.ones_like, bounds=bounds, callback=check, **settings
    )
    return found.x, limits.evaluations
