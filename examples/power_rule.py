"""Learns a power rule that a modem could hold, with optax: python power_rule.py

The rule gives a terminal's back-off from its place and its dish. It is a neural network of 41
numbers, so unlike a table of optimal back-offs it also serves terminals that are installed later.
It is trained on one set of sites and scored on another.
"""

import tomllib
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

import jaxint
from jaxint.files.examples import example_text

SITES, HIDDEN_UNITS, STEPS = 500, 8, 400
# One dB of missed limit costs more than the dB of mean back-off that would mend it.
PENALTY_WEIGHT = 5.0

Rule = dict[str, Array]


def network(seed: int) -> tuple[Any, Array]:
    """The embedded example on random sites with one dish each, and what each modem knows."""
    keys, random = tomllib.loads(example_text("vsat-uplink")), np.random.default_rng(seed)
    lat_deg, lon_deg = random.uniform(-25, 0, SITES), random.uniform(-60, -36, SITES)
    classes = random.choice(2, SITES, p=[0.3, 0.7])
    keys["regions"] = [{"lat_deg": lat_deg, "lon_deg": lon_deg, "class_shares": np.eye(2)[classes]}]
    # So few sites are summed as quickly as they are binned.
    keys["resolution"] = {"bins": 0}
    diameters_m = np.array([terminal["antenna"]["diameter_m"] for terminal in keys["terminals"]])
    features = [(lat_deg + 12.5) / 7, (lon_deg + 48) / 7, (diameters_m[classes] - 1.4) / 0.4]
    return jaxint.load(keys), jnp.stack(features, axis=1)


def backoff_db(rule: Rule, features: Array) -> Array:
    hidden = jnp.tanh(features @ rule["hidden_weights"] + rule["hidden_bias"])
    return jax.nn.softplus(hidden @ rule["weights"] + rule["bias"])


def loss(rule: Rule, scenario: Any, features: Array) -> Array:
    backoffs_db = backoff_db(rule, features)
    changed = jaxint.replace(scenario, {"sites.backoff_db": backoffs_db})
    return backoffs_db.mean() + PENALTY_WEIGHT * jaxint.penalty(changed)


@jax.jit
def train(scenario: Any, features: Array) -> Rule:
    optimiser = optax.adam(optax.cosine_decay_schedule(0.05, STEPS))

    def step(state: tuple[Rule, Any], _: None) -> tuple[tuple[Rule, Any], None]:
        rule, optimiser_state = state
        gradient = jax.grad(loss)(rule, scenario, features)
        updates, optimiser_state = optimiser.update(gradient, optimiser_state)
        return (optax.apply_updates(rule, updates), optimiser_state), None

    rule = {
        "hidden_weights": jax.random.normal(jax.random.key(0), (3, HIDDEN_UNITS)) / 2,
        "hidden_bias": jnp.zeros(HIDDEN_UNITS),
        "weights": jnp.zeros(HIDDEN_UNITS),
        "bias": jnp.zeros(()),
    }
    return jax.lax.scan(step, (rule, optimiser.init(rule)), length=STEPS)[0][0]


def score_db(scenario: Any, backoffs_db: Array) -> float:
    """The mean back-off, once all sites have backed off together by whatever is still missed."""
    margin_db = jaxint.margins(jaxint.replace(scenario, {"sites.backoff_db": backoffs_db})).min()
    return float(backoffs_db.mean() + jnp.maximum(-margin_db, 0))


def main() -> dict[str, float]:
    rule = train(*network(seed=0))
    held_out, features = network(seed=1)
    scores_db = {
        "One back-off for all": score_db(held_out, jnp.zeros(SITES)),
        "The learnt rule": score_db(held_out, backoff_db(rule, features)),
        "Each site optimised": float(
            jaxint.optimise(held_out, minimise="sites.backoff_db").objective
        ),
    }
    print(f"The mean back-off that meets every limit, on {SITES} sites not used in training:")
    for name, mean_db in scores_db.items():
        print(f"  {name:<22}{mean_db:.2f} dB")
    return scores_db


if __name__ == "__main__":
    main()
