"""The exported contract passes a sound model, and catches each kind of unsound one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.models import Limit
from jaxint.models.scenario import Scenario
from jaxint.parameters.records import number
from jaxint.testing import check_contract


class LogisticCurve(NamedTuple):
    median_db: jax.Array
    scale_db: jax.Array

    def exceedance(self, levels_db):
        return 100 * jax.nn.sigmoid((self.median_db - levels_db) / self.scale_db)

    def span_db(self):
        return self.median_db - 30 * self.scale_db, self.median_db + 30 * self.scale_db

    def ceiling_percent(self):
        return 100.0


def model_with(median):
    class Logistic(Scenario):
        model = "logistic"
        median_db: float = number(2.0, at_least=0)
        scale_db: float = number(1.5, above=0)

        def curve(self):
            return LogisticCurve(median(self.median_db), self.scale_db)

        def level_name(self):
            return "I/N"

    return Logistic


def test_a_sound_model_passes_with_no_options_even_in_float32():
    scenario = model_with(lambda x: x)(limits=[Limit(level_db=8, percent=1)])
    with jax.enable_x64(False):
        check_contract(scenario)


def on_host(x):
    return x + jax.pure_callback(np.sin, jax.typeof(x), jax.lax.stop_gradient(x))


@pytest.mark.parametrize(
    ("check", "median"),
    [
        ("gradients", jax.lax.stop_gradient),
        ("finite_gradients", jnp.sqrt),
        ("float32", lambda x: jnp.sin(1e6 * x + 0.06)),
        ("jit_and_vmap", lambda x: x + isinstance(x, jax.core.Tracer)),
        ("lowering", on_host),
    ],
)
def test_each_fault_is_caught(check, median):
    options = {"levels_db": [1, 4], "varied": {"scale_db": [1, 2]}, "edges": [{"median_db": 0}]}
    with pytest.raises(AssertionError) as caught:
        check_contract(model_with(median)(median_db=2.1), checks=[check], **options)
    assert check in caught.value.__notes__[0]


def test_an_unknown_check_is_refused():
    with pytest.raises(jaxint.InputError, match='Did you mean "gradients"'):
        check_contract(model_with(abs)(), checks=["gradient"])
