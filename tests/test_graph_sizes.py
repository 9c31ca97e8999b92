"""Compile time follows the size of the graph, so each model's count of operations is held."""

import jax
import pytest

import jaxint
from tests.links import example

# The operations of `margins` as lowered, and of its gradient in every key; about 5 % is spare.
MOST_OPERATIONS = {
    "vsat-uplink": (4750, 16600),
    "vsat-uplink-beams": (6200, 13900),
    "location-grid": (9300, 38300),
    "rain-cir-italy": (2400, 7200),
    "ngso-downlink": (4500, 10500),
    "ngso-downlink-epfd": (4950, 21000),
    "ngso-sharing": (7700, 25500),
    "fixed-link": (3500, 8000),
    "link-degradation-modcods": (3550, 7850),
}
# From this version JAX lowers the same models to other counts.
if jax.__version_info__ >= (0, 12):
    MOST_OPERATIONS |= {
        "vsat-uplink": (4750, 20700),
        "location-grid": (9350, 42700),
        "rain-cir-italy": (2820, 6700),
    }


@pytest.mark.parametrize("name", MOST_OPERATIONS)
@pytest.mark.parametrize("with_gradient", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_the_graph_has_not_grown(name, with_gradient):
    def worst_margin(scenario):
        return jaxint.margins(scenario).min()

    function = jax.grad(worst_margin) if with_gradient else worst_margin
    program = jax.jit(function).lower(jaxint.load(example(name))).as_text()
    assert program.count(" = stablehlo.") <= MOST_OPERATIONS[name][with_gradient]
