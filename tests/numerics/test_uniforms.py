import jax
import numpy as np

from jaxint.numerics.uniforms import pick, sobol_uniforms


def test_sobol_points_put_one_in_every_box():
    points = np.asarray(sobol_uniforms(jax.random.key(3), 8, 4096))
    assert (np.sort(np.floor(points * 4096)) == np.arange(4096)).all()
    assert len(set(map(tuple, np.floor(points[:2].T * 64)))) == 4096


def test_pick_follows_the_weights_and_leaves_a_uniform_number():
    index, rest = pick(np.array([0, 1.0, 0, 3, 0]), (np.arange(8) + 0.5) / 8)
    assert index.tolist() == [1, 1, 3, 3, 3, 3, 3, 3]
    np.testing.assert_allclose(rest * 12, [3, 9, 1, 3, 5, 7, 9, 11])
