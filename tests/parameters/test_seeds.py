import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.models import MonteCarlo

LARGEST = 2**31 - 1


def test_a_new_seed_compiles_nothing_and_keeps_every_bit():
    traces = []

    @jax.jit
    def seed_of(record):
        traces.append(record)
        return record.seed

    for seed in (0, 7, 20_261_223, LARGEST):
        record = jax.tree.map(np.float32, MonteCarlo(seed=seed))
        assert (seed_of(record), record.seed, type(record.seed)) == (seed, seed, int)
    assert len(traces) == 1


def test_seeds_batch_and_give_the_keys_of_plain_numbers():
    def key_for(seed):
        return jax.random.key_data(
            jax.random.key(jaxint.replace(MonteCarlo(), {"seed": seed}).seed)
        )

    expected = [jax.random.key_data(jax.random.key(seed)) for seed in (3, LARGEST)]
    np.testing.assert_array_equal(jax.vmap(key_for)(jnp.array([3, LARGEST])), expected)


@pytest.mark.parametrize("seed", [-1, LARGEST + 1, 1.5, "one", [1, 2], True])
def test_a_seed_is_a_whole_number_of_31_bits(seed):
    with pytest.raises(jaxint.InputError, match="seed"):
        MonteCarlo(seed=seed)
