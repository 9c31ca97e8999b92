"""The contract that every model keeps, as checks that a model's author can run in a test."""

import dataclasses
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, InputWarning, suggest
from jaxint.parameters.paths import replace, rule_of, value_at
from jaxint.parameters.rules import Number
from jaxint.studies.curves import exceedance, level_exceeded, margins

__all__ = ["CHECKS", "check_contract"]

CHECKS = ("jit_and_vmap", "no_retracing", "float32", "gradients", "finite_gradients", "lowering")
"""The names of the checks that `check_contract` runs by default."""


def check_contract(
    scenario: Scenario,
    *,
    levels_db: ArrayLike | Sequence[float] | None = None,
    varied: Mapping[str, Sequence[float]] | None = None,
    edges: Iterable[Mapping[str, Any]] = (),
    checks: Iterable[str] = CHECKS,
) -> None:
    """Check that a model gives the same numbers under every JAX transformation.

    The checks compare the logarithm of the CCDF, and the margins. They run in float64 whatever
    the caller's setting is, and most of their time goes to compiling.

    - `"jit_and_vmap"`: eager, compiled and batched evaluation agree to 1e-7.
    - `"no_retracing"`: a new value of a key does not compile anything again.
    - `"float32"`: float32 agrees with float64 to 1 % of the time and 0.01 dB.
    - `"gradients"`: the gradient for every parameter matches a central difference to 0.1 %.
      Values that lie on a bound of their key are left out. A model that counts random draws has
      no such difference, so leave this check out for it.
    - `"finite_gradients"`: results and gradients are finite in both precisions, at the scenario
      and at each of `edges`.
    - `"lowering"`: the gradient lowers for CUDA, ROCm and TPU without a host callback.

    Args:
        scenario: A scenario of the model. A small one is quickest.
        levels_db: The levels in dB at which to compare the CCDF, shape (levels,). By default
            they are four levels on its falling part.
        varied: One dotted key, with the values over which to batch it. By default it is the
            first single number that moves the CCDF.
        edges: Changes, each as for `jaxint.replace`, that put the scenario on the edge of a
            branch, such as a standard deviation of 0.
        checks: The names of the checks to run.

    Raises:
        AssertionError: If a check fails. A note on the error names the check.
        InputError: If a check or a key is not known.

    Examples:
        ```python
        def test_my_model_keeps_the_contract():
            check_contract(jaxint.load("scenario.toml"), edges=[{"sigma_db": 0.0}])
        ```
    """
    names = [checks] if isinstance(checks, str) else list(checks)
    if unknown := [name for name in names if name not in CHECKS]:
        raise InputError(Fault(unknown[0], f"no such check. {suggest(unknown[0], CHECKS)}"))
    if varied is not None and len(varied) != 1:
        raise InputError(Fault("varied", f"expected one key, not {len(varied)}."))
    with jax.enable_x64(True), warnings.catch_warnings():
        # An edge is often outside a law's stated range.
        warnings.simplefilter("ignore", InputWarning)
        levels_db = np.ravel(_falling_levels_db(scenario) if levels_db is None else levels_db)
        levels_db = levels_db.astype(float)
        key, values = next(iter((varied or _moving_key(scenario, levels_db)).items()))
        contract = Contract(scenario, levels_db, key, np.array(values, float), [{}, *edges])
        for name in names:
            try:
                getattr(contract, f"check_{name}")()
            except AssertionError as error:
                error.add_note(f'The model "{scenario.model}" fails the check "{name}".')
                raise


def outputs(scenario: Scenario, levels_db: Any) -> Array:
    """The CCDF, on a scale at which every level counts, and then the margins."""
    return jnp.append(jnp.log(exceedance(scenario, levels_db) + 1e-6), margins(scenario))


@jax.jit
@jax.grad
def gradient(scenario: Scenario, levels_db: Any, weights: Any) -> Any:
    return outputs(scenario, levels_db) @ weights


@dataclasses.dataclass
class Contract:
    """One scenario's checks. `values` are those of the dotted `key` that make a batch."""

    scenario: Scenario
    levels_db: np.ndarray
    key: str
    values: np.ndarray
    edges: Sequence[Mapping[str, Any]]

    def check_jit_and_vmap(self) -> None:
        self.check_vmap()
        self.check_eager()

    def check_eager(self) -> None:
        # Called directly, the model runs one operation at a time.
        curve = jax.tree.map(jnp.asarray, self.scenario).curve()
        eager = curve.exceedance(jnp.asarray(self.levels_db))
        np.testing.assert_allclose(eager, exceedance(self.scenario, self.levels_db), rtol=1e-9)

    def check_vmap(self) -> np.ndarray:
        def at(value: Any) -> Array:
            return outputs(replace(self.scenario, {self.key: value}), self.levels_db)

        looped = np.array([at(value) for value in self.values])
        _require(np.isfinite(looped).all(), f"A result is not finite: {looped}")
        _require(np.ptp(looped, axis=0).max() > 0, f"{self.key} does not move the results.")
        np.testing.assert_allclose(jax.jit(jax.vmap(at))(self.values), looped, rtol=1e-7, atol=1e-9)
        return looped

    def check_no_retracing(self) -> None:
        traces: list[Scenario] = []
        count_traces = jax.jit(lambda scenario: traces.append(scenario))
        for value in self.values:
            for typed in (float(value), np.float64(value), jnp.asarray(float(value))):
                count_traces(replace(self.scenario, {self.key: typed}))
        _require(len(traces) == 1, f"New values of {self.key} made {len(traces)} traces, not 1.")

    def check_float32(self) -> None:
        single = outputs(*jax.tree.map(np.float32, (self.scenario, self.levels_db)))
        _require(single.dtype == np.float32, f"A float32 scenario gives {single.dtype} results.")
        np.testing.assert_allclose(single, outputs(self.scenario, self.levels_db), 0, atol=0.01)

    def check_gradients(self) -> None:
        weights = np.random.default_rng(0).uniform(0.5, 1, len(self.ones()))
        self.compare_slopes(
            gradient(self.scenario, self.levels_db, weights),
            lambda scenario: outputs(scenario, self.levels_db) @ weights,
            self.scenario,
        )

    def compare_slopes(
        self, slopes: Any, function: Any, scenario: Any, rtol: float = 1e-3, atol: float = 1e-11
    ) -> None:
        """With a central difference of `function` along a random step in each leaf."""
        random, leaves_with_keys = np.random.default_rng(0), list(_leaves_by_key(scenario))
        leaves, structure = jax.tree.flatten(scenario)
        for index, slope in enumerate(jax.tree.leaves(slopes)):
            key, leaf = leaves_with_keys[index]
            step = self.step(key, leaf, 1e-6 * random.uniform(0.5, 1, np.shape(leaf)))
            before, after = leaves[:index], leaves[index + 1 :]
            # Beyond a key's range the result is NaN, so a step stops at the bound.
            ends, rule = [leaf + step, leaf - step], rule_of(scenario, key)
            if isinstance(rule, Number):
                ends = [np.clip(end, rule.at_least, rule.at_most) for end in ends]
            above, below = (
                function(jax.tree.unflatten(structure, [*before, end, *after])) for end in ends
            )
            found, expected = float(np.vdot(slope, ends[0] - ends[1])) / 2, float(above - below) / 2
            _require(
                abs(found - expected) <= max(rtol * abs(expected), atol),
                f"Over a step in {key}, the gradient gives {found:g}; a difference, {expected:g}.",
            )

    def step(self, key: str, leaf: Any, usual_step: Any) -> Any:
        """Shorter near a bound of the key, and 0 on it."""
        if not isinstance(rule := rule_of(self.scenario, key), Number):
            return 0 * usual_step
        room = np.ones(np.shape(leaf))
        for bound in (rule.above, rule.at_least, rule.below, rule.at_most):
            room = room if bound is None else np.minimum(room, np.abs(leaf - bound))
        return usual_step * room

    def check_finite_gradients(self, dtypes: Iterable[Any] = (np.float64, np.float32)) -> None:
        for dtype in dtypes:
            for edge in self.edges:
                changed, case = replace(self.scenario, edge), f"in {dtype.__name__} at {edge}"
                arguments = jax.tree.map(dtype, (changed, self.levels_db, self.ones()))
                _require(np.isfinite(outputs(*arguments[:2])).all(), f"Not finite {case}.")
                for key, slope in _leaves_by_key(gradient(*arguments)):
                    _require(np.isfinite(slope).all(), f"No finite gradient for {key} {case}.")

    def check_lowering(self) -> list[str]:
        arguments = jax.tree.map(np.float32, (self.scenario, self.levels_db, self.ones()))
        traced, programs = gradient.trace(*arguments), []
        _require("callback" not in str(traced.jaxpr), "The program calls the host.")
        for platform in ("cuda", "rocm", "tpu"):
            programs.append(traced.lower(lowering_platforms=(platform,)).as_text())
            found = re.search(r"callback|stablehlo\.(send|recv|infeed|outfeed)", programs[-1])
            _require(not found, f"The program for {platform} calls the host.")
        return programs

    def ones(self) -> np.ndarray:
        return np.ones(len(self.levels_db) + len(self.scenario.limit_keys()))


def _require(holds: Any, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def _leaves_by_key(scenario: Any) -> Iterator[tuple[str, Any]]:
    for path, leaf in jax.tree.leaves_with_path(scenario):
        yield jax.tree_util.keystr(path, simple=True, separator="."), leaf


def _falling_levels_db(scenario: Scenario) -> np.ndarray:
    ceiling_percent = float(jax.jit(lambda s: s.curve().ceiling_percent())(scenario))
    percent = ceiling_percent * np.array([0.3, 0.1, 0.01, 0.001])
    levels_db = np.asarray(level_exceeded(scenario, percent))
    _require((levels_db > NO_LEVEL_DB).all(), "The scenario has no level at any time.")
    # Moved a little, since an inverse can land exactly on a corner of the curve.
    return levels_db - 0.01


def _moving_key(scenario: Scenario, levels_db: np.ndarray) -> dict[str, list[float]]:
    unchanged = exceedance(scenario, levels_db)
    for key, leaf in _leaves_by_key(scenario):
        if np.ndim(leaf):
            continue
        value = float(value_at(scenario, key))
        values = [value + fraction * max(abs(value), 1) for fraction in (0, 0.004, 0.01)]
        try:
            changed = [replace(scenario, {key: moved}) for moved in values]
        except InputError:
            continue
        if not np.allclose(exceedance(changed[-1], levels_db), unchanged, rtol=1e-6, atol=0):
            return {key: values}
    raise AssertionError("No single number moves the CCDF. Name a key with `varied`.")
