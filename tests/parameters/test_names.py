"""Titles, notes and names are carried everywhere, and compile nothing."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.parameters.rebuilding import with_names_of, without_names

NAMES = {
    "title": "Andes network",
    "author": "Spectrum office",
    "notes": "First line.\nSecond line.",
    "satellite.name": "Own",
    "victim.name": "Neighbour",
    "terminals.0.name": "Small dish",
    "regions.0.name": "North",
    "limits.0.name": "Short term",
}


def test_names_make_no_new_program():
    plain = jaxint.example("vsat-uplink")
    named = jaxint.replace(plain, NAMES)
    assert jax.tree.structure(named) != jax.tree.structure(plain)
    assert jax.tree.structure(named.for_compiling()) == jax.tree.structure(plain.for_compiling())
    restored = with_names_of(named, without_names(named))
    assert jax.tree.structure(restored) == jax.tree.structure(named)


def test_scenarios_with_other_names_stack_but_jit_tells_them_apart():
    plain = jaxint.example("vsat-uplink-uncertain")
    named = jaxint.replace(plain, NAMES | {"backoff_db": 1.0})
    other = jaxint.replace(plain, {"title": "Other", "regions.0.names": list("abcdefghij")})
    for scenarios in ([plain, named, other], [named, other, plain]):
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *scenarios)
        found_db = jax.vmap(lambda one: one.backoff_db)(stacked)
        np.testing.assert_array_equal(found_db, [one.backoff_db for one in scenarios])
    same = jax.jit(lambda scenario: scenario)
    assert [same(one).title for one in (named, other, plain)] == ["Andes network", "Other", None]
    assert type(named.title) is type(named.victim.name) is str
    with pytest.raises(ValueError, match="monte-carlo"):
        jax.tree.map(max, plain, jaxint.replace(plain, {"method": "monte-carlo"}))


def test_names_survive_a_file(tmp_path):
    named = jaxint.replace(jaxint.example("vsat-uplink"), NAMES)
    loaded = jaxint.load(jaxint.save(named, tmp_path / "named.toml")[0])
    assert (loaded.notes, loaded.regions[0].name) == (NAMES["notes"], "North")


@pytest.mark.parametrize(
    ("value", "cause"),
    [(702, "quotation marks"), ("two\nlines", "one line"), ("\x1b[2J", "control character")],
)
def test_a_name_is_one_line_of_text(value, cause):
    with pytest.raises(jaxint.InputError, match=f"victim.name: .*{cause}"):
        jaxint.replace(jaxint.example("vsat-uplink"), {"victim.name": value})
