"""What a link may lose, and how far the interference may rise before it does."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.curves import Criterion
from jaxint.models.link_degradation.curve import LEAST_I_OVER_N_DB, Degradation, Tracked
from jaxint.models.link_degradation.efficiency import Steps
from jaxint.models.link_degradation.interference import MOST_I_OVER_N_DB
from jaxint.models.link_degradation.rain import step_width_db
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import either
from jaxint.numerics.roots import invert_falling
from jaxint.parameters.records import Record, Scalar, choice, number
from jaxint.parameters.rules import Plausible, Slip

THROUGHPUT, ADDED = "throughput_loss_percent", "added_unavailability_percent"
RELATIVE, I_OVER_N = "unavailability_increase_percent", "i_over_n_db"
_KEYS = (THROUGHPUT, ADDED, RELATIVE, I_OVER_N)
RULES = {
    "FCC 26-26": {THROUGHPUT: 3.0, ADDED: 0.1, I_OVER_N: -10.5},
    "47 CFR 25.261": {THROUGHPUT: 3.0, ADDED: 0.4},
    "RR 22.5L": {THROUGHPUT: 3.0, RELATIVE: 3.0},
    "RR 22.5M": {THROUGHPUT: 8.0, RELATIVE: 10.0},
}
I_OVER_N_PERCENT = 20.0
# This keeps a level clear of the step at which the deepest fade ends the rain's tail.
_WITHIN_DEEPEST_DB = 1e-3


class Criteria(Record):
    """The most that a link may lose. A key that is given takes the place of the rule's."""

    rules: str | None = choice(
        *RULES,
        default=None,
        aliases=(("25.261", "47 CFR 25.261"), ("22.5L", "RR 22.5L"), ("22.5M", "RR 22.5M")),
        meaning="A rule set that fills in the other keys.",
    )
    throughput_loss_percent: Scalar | None = number(
        None,
        above=0,
        below=100,
        unit="%",
        plausible=Plausible(0.1, 50, (Slip("Is it a fraction?", 100),)),
        meaning="The most of its mean throughput that a link with ACM may lose.",
    )
    added_unavailability_percent: Scalar | None = number(
        None,
        above=0,
        below=100,
        unit="%",
        plausible=Plausible(0, 2, too_high=f"Is it relative? That is {RELATIVE}."),
        meaning="The most by which the unavailability may rise, in percentage points.",
    )
    unavailability_increase_percent: Scalar | None = number(
        None,
        above=0,
        unit="%",
        plausible=Plausible(0.5, 1000, too_low=f"Is it in points? That is {ADDED}."),
        meaning="The most by which the unavailability may rise, relative to that in rain alone.",
    )
    i_over_n_db: Scalar | None = number(
        None,
        unit="dB",
        plausible=Plausible(-40, 10, (Slip("Is the sign wrong?", -1),)),
        meaning="The I/N that a link without ACM may see exceeded for at most 20 % of the time.",
    )

    def in_force(self) -> dict[str, Scalar]:
        """The value of each criterion that is given, or that the rule set gives."""
        given = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        values = {**RULES.get(self.rules or "", {}), **given}
        return {key: values[key] for key in _KEYS if key in values}


class Losses(NamedTuple):
    """The share of its throughput that a link with ACM loses, and the time above some levels."""

    throughput_percent: Float[Array, ""]
    rain_only_percent: Float[Array, " levels"]
    added_percent: Float[Array, " levels"]


class Service(eqx.Module):
    """A link's curve, with what its modem makes of it. `outage_db` is the fall at which it is out.

    `acm` is 1 or 0. If it `is_smooth`, the efficiency follows S.2131 above its one step. For a link
    that tracks, `outage_db` and every other level have a last axis along the curve's nodes.
    """

    curve: Degradation | Tracked
    steps: Steps
    outage_db: Array
    acm: Array
    is_smooth: bool = eqx.field(static=True)

    def by_node(self, function: Callable[..., Any], *levels_db: Array) -> Any:
        """`function(curve, outage_db, *levels_db)`; for a link that tracks, along a last axis."""
        if isinstance(self.curve, Degradation):
            return function(self.curve, self.outage_db, *levels_db)
        axes = (0, 0, *[-1] * len(levels_db))
        return jax.vmap(function, axes, -1)(self.curve.nodes, self.outage_db, *levels_db)

    def mean(self, by_node: Any) -> Any:
        if isinstance(self.curve, Degradation):
            return by_node
        return jax.tree.map(lambda values: values.mean(axis=-1), by_node)

    def losses(self, throughput_rise_db: Array, levels_db: Array, rises_db: Array) -> Losses:
        """With the interference higher by one rise for the throughput, and one for each level."""

        def of_node(curve: Degradation, _: Array, levels_db: Array) -> tuple[Array, ...]:
            steps_db, heights = curve.cn_db - self.steps.thresholds_db, self.steps.heights
            before, added = curve.parts_percent(
                jnp.append(steps_db, levels_db),
                jnp.append(jnp.full_like(steps_db, throughput_rise_db), rises_db),
            )
            count = len(heights)
            mean, lost = ((heights * part[:count]).sum() / 100 for part in (100 - before, added))
            if self.is_smooth:
                more, more_lost = curve.smooth_efficiency(self.steps, throughput_rise_db)
                mean, lost = mean + more, lost + more_lost
            return mean, lost, before[count:], added[count:]

        mean, lost, before, added = self.mean(self.by_node(of_node, levels_db))
        return Losses(100 * jnp.maximum(lost, 0) / jnp.maximum(mean, 1e-9), before, added)

    def throughput_loss_percent(self, found: Losses) -> Array:
        """From losses whose first level is `outage_db`. A fixed rate loses only its outages."""
        fixed_percent = 100 * found.added_percent[0] / (100 - found.rain_only_percent[0])
        return jnp.where(self.acm > 0, found.throughput_percent, fixed_percent)

    def judged_levels_db(self) -> Float[Array, "2 *nodes"]:
        """`outage_db`, and the level for a relative rise, which P.618 must resolve."""

        def of_node(curve: Degradation, outage_db: Array) -> Array:
            resolved_db = to_db(curve.fall(_deepest_fade(curve), 0.0)) - _WITHIN_DEEPEST_DB
            return jnp.stack([outage_db, jnp.minimum(outage_db, resolved_db)])

        return self.by_node(of_node)


def _deepest_fade(curve: Degradation) -> Array:
    """As a ratio."""
    return from_db(jnp.minimum(curve.rain.deepest_db, MOST_I_OVER_N_DB))


def _room_db(curve: Degradation, outage_db: Array) -> Array:
    """The I/N at which the deepest fade puts the link out."""
    fade = _deepest_fade(curve) * from_db(0 * outage_db + step_width_db(outage_db))
    return to_db(jnp.maximum(curve.room(outage_db, fade), 1e-20))


@jax.jit
def present_losses(service: Service) -> Losses:
    """At `judged_levels_db`, with the interference as it is."""
    levels_db = service.judged_levels_db()
    return service.losses(jnp.zeros((), levels_db.dtype), levels_db, jnp.zeros(2, levels_db.dtype))


class _Search(NamedTuple):
    service: Service
    levels_db: Array
    i_over_n_db: Array


def _found_percent(search: _Search, backoffs_db: Float[Array, " 4"]) -> Float[Array, " 4"]:
    """The throughput lost, the time added above up to two levels, and the time above an I/N."""
    service, rises_db = search.service, -backoffs_db
    count = len(search.levels_db)
    loss_percent, _, added = service.losses(rises_db[0], search.levels_db, rises_db[1 : 1 + count])
    added_percent = jnp.pad(added, (0, 2 - count))
    above = service.curve.interference.percent_above(search.i_over_n_db - rises_db[3:])
    return jnp.hstack([loss_percent, added_percent, above])


def judged(service: Service, most: dict[str, Scalar]) -> list[Criterion]:
    """Each criterion in `most`, with the rise of the interference at which it binds.

    With no interference nothing is lost, so every criterion is met. It is met at any level only if
    it does not apply to the link, or if interference is too rare to miss it at any power.
    """
    outage_db, interference = service.mean(service.outage_db), service.curve.interference
    zero, is_wet = 0 * outage_db, service.by_node(lambda curve, _: curve.rain.law.is_wet).any()
    allowed = {key: most.get(key, 1.0) + zero for key in _KEYS}

    levels_db = service.judged_levels_db()
    loss_percent, before, added = present_losses(service)
    extra = jnp.stack([allowed[ADDED], before[1] * allowed[RELATIVE] / 100])
    targets = jnp.hstack([allowed[THROUGHPUT], extra, I_OVER_N_PERCENT + zero])

    # With no bound on its power, interference takes all that is left of the time that it is heard.
    heard = interference.chances.sum() * jnp.hstack([100 + zero, 100 - before, 100 + zero])
    applies = jnp.stack([service.acm > 0, True, is_wet, service.acm == 0])
    is_sought = applies & (heard > targets)
    is_sought &= jnp.array([key in most for key in allowed])
    lowest_db, highest_db = jax.lax.stop_gradient(interference.span_db())
    sought_db = levels_db[: 2 if RELATIVE in most else int(ADDED in most)]
    search = _Search(service, sought_db, allowed[I_OVER_N])
    most_backoff_db = jnp.maximum(highest_db - LEAST_I_OVER_N_DB, 1)
    backoffs_db = invert_falling(
        _found_percent,
        search,
        jnp.where(is_sought, targets, 1),
        jnp.where(is_sought, jnp.maximum(lowest_db, -500) - MOST_I_OVER_N_DB, most_backoff_db),
        jnp.full_like(targets, most_backoff_db),
    )
    found = jnp.hstack([loss_percent, added, interference.percent_above(allowed[I_OVER_N][None])])
    base = jnp.hstack([zero, before, zero])
    levels_db = jnp.hstack([outage_db, service.mean(levels_db), allowed[I_OVER_N]])
    margins_db = jnp.where(is_sought, -backoffs_db, levels_db - NO_LEVEL_DB) + zero
    shown = jnp.where(applies, base + found, 0) + zero
    rows = jnp.stack([levels_db, jnp.minimum(base + targets, 100), shown, margins_db], axis=1)
    criteria = {key: Criterion(*row) for key, row in zip(allowed, rows, strict=True)}

    if RELATIVE in most:
        # A link with no outage in rain alone may gain none.
        margin_db = service.by_node(_room_db).min() - interference.span_db()[1]
        no_outage = Criterion(outage_db, zero, before[0] + found[1], margin_db)
        is_tighter = (before[0] == 0) & (heard[0] > 0) & (margin_db < criteria[RELATIVE].margin_db)
        criteria[RELATIVE] = either(is_tighter, no_outage, criteria[RELATIVE])
    return [criteria[key] for key in most]
