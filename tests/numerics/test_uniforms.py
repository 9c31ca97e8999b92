import jax
import numpy as np
import pytest
from scipy import stats

from jaxint.numerics.uniforms import _sobol_tables, pick, poisson_counts, sobol_uniforms


def test_sobol_points_put_one_in_every_box():
    points = np.asarray(sobol_uniforms(jax.random.key(3), 8, 4096))
    assert (np.sort(np.floor(points * 4096)) == np.arange(4096)).all()
    assert len(set(map(tuple, np.floor(points[:2].T * 64)))) == 4096


def test_pick_follows_the_weights_and_leaves_a_uniform_number():
    index, rest = pick(np.array([0, 1.0, 0, 3, 0]), (np.arange(8) + 0.5) / 8)
    assert index.tolist() == [1, 1, 3, 3, 3, 3, 3, 3]
    np.testing.assert_allclose(rest * 12, [3, 9, 1, 3, 5, 7, 9, 11])


@pytest.mark.parametrize("dimensions", [3, 8])
def test_sobol_points_are_scipys(dimensions):
    expected = stats.qmc.Sobol(dimensions, bits=32, rng=0).random_base2(16).T * 2**32
    within_block, block_starts = _sobol_tables(dimensions, 128)
    np.testing.assert_array_equal(within_block, expected[:, :512])
    np.testing.assert_array_equal(block_starts, expected[:, ::512])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_poisson_counts_have_poissons_distribution(dtype):
    means, count = np.array([0, 1e-3, 0.7, 12, 30, 30.1, 400, 1e5]), 2**16
    uniform = np.append((np.arange(count) + 0.5) / count, 1 - 2.0**-24)
    counts = jax.jit(poisson_counts)(*map(dtype, np.broadcast_arrays(means[:, None], uniform)))
    for mean, row in zip(means, np.asarray(counts), strict=True):
        values = np.unique(row)
        found = np.searchsorted(row[:-1], values, side="right") / count
        np.testing.assert_allclose(found, stats.poisson.cdf(values, mean), atol=1e-4)
        assert row[-1] <= stats.poisson.isf(1e-12, mean)
