"""A plugin's model whose margins have closed forms, and tables of uncertain inputs for it."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxint.plugins import Description, Plausible, Scenario, number, numbers


class Logistic(NamedTuple):
    median_db: jax.Array

    def exceedance(self, levels_db):
        return 100 * jax.nn.sigmoid(self.median_db - levels_db)

    def span_db(self):
        return self.median_db - 40, self.median_db + 40

    def ceiling_percent(self):
        return 100.0


def key(default=0.0, **bounds):
    return number(default, plausible=Plausible(), meaning="A term of the median.", **bounds)


class Formula(Scenario):
    """The margin to 0 dB for 50 % of the time is minus the median. It is NaN above `horizon`."""

    model: ClassVar[str] = "formula"

    x: float = key()
    y: float = key()
    z: float = key()
    ishigami: float = key()
    loss_db: float = key(at_least=0, at_most=10)
    backoff_db: float = key()
    horizon: float = key(100.0)
    terms_db: np.ndarray = numbers((0.0,) * 25, plausible=Plausible(), meaning="More terms.")

    def level_name(self):
        return "A formula"

    def curve(self):
        waves = jnp.sin(self.x) * (1 + 0.1 * self.z**4) + 7 * jnp.sin(self.y) ** 2
        median_db = self.ishigami * waves + (1 - self.ishigami) * (self.x + self.y + self.z)
        median_db += self.loss_db + self.terms_db.sum() - self.backoff_db
        return Logistic(median_db + 0 * jnp.sqrt(self.horizon - self.x))


class FormulaDescription(Description[Formula]):
    scenario_type = Formula

    def method(self):
        yield "It is a formula."


def varies(key, distribution="normal", **more):
    return {"key": key, "distribution": distribution, **more}


def formula(*inputs, table=(), **keys):
    limits = [{"level_db": 0.0, "percent": 50.0}]
    return Formula(**{"limits": limits} | keys, uncertainty={"inputs": [*inputs], **dict(table)})
