"""A model so small that SciPy can check its optima, and that it compiles in a moment."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, stats

from jaxint.models.scenario import Limit, Scenario
from jaxint.parameters.records import number, numbers


class Bells(NamedTuple):
    means_db: jax.Array
    share: jax.Array
    sigma_db: jax.Array

    def exceedance(self, levels_db):
        return (
            100
            * jax.scipy.special.ndtr((self.means_db - levels_db[:, None]) / self.sigma_db)
            @ self.share
        )

    def ceiling_percent(self):
        return 100.0

    def span_db(self):
        return self.means_db.min() - 9 * self.sigma_db, self.means_db.max() + 9 * self.sigma_db


class Sources(Scenario):
    """Each source's level is normal. The model is impossible beyond 50 km."""

    model: ClassVar[str] = "sources"
    gain_db: jax.Array = numbers()
    share: jax.Array = numbers()
    backoff_db: jax.Array = numbers()
    power_db: jax.Array = number(0.0)
    width_km: jax.Array = number(2.0, above=0)

    def curve(self):
        means_db = jnp.where(
            self.width_km > 50, jnp.nan, self.gain_db + self.power_db - self.backoff_db
        )
        return Bells(means_db, self.share, self.width_km)

    def level_name(self):
        return "Level"

    def time_share(self, key):
        return self.share if key == "backoff_db" else 1.0

    def highest_levels_db(self, key):
        return self.curve().means_db + 9 * self.width_km if key == "backoff_db" else None

    def usual_bounds(self, key):
        return (0.0 if key == "backoff_db" else -np.inf), np.inf


def sources(seed=0, count=30, limits=((0, 20), (4, 0.5)), **more):
    random = np.random.default_rng(seed)
    return Sources(
        gain_db=random.uniform(-6, 3, count),
        share=random.dirichlet(np.ones(count)),
        backoff_db=np.zeros(count),
        limits=[Limit(level_db=level, percent=percent) for level, percent in limits],
        **more,
    )


def log_room(scenario, **changes):
    """At least 0 for each limit that is met."""
    given = vars(scenario) | changes
    levels_db, percent = np.array([[one.level_db, one.percent] for one in scenario.limits]).T
    means_db = given["gain_db"] + given["power_db"] - given["backoff_db"]
    exceeded = 100 * stats.norm.sf(levels_db[:, None], means_db, given["width_km"]) @ given["share"]
    return np.log(percent / np.maximum(exceeded, 1e-300))


def slsqp(cost, room, start, bounds):
    constraints, options = {"type": "ineq", "fun": room}, {"ftol": 1e-10, "maxiter": 1000}
    found = optimize.minimize(cost, start, bounds=bounds, constraints=constraints, options=options)
    assert found.success
    return found.fun
