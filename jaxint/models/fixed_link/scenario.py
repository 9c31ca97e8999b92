"""The `fixed-link` scenario."""

from collections.abc import Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.curves import Curve, LimitPoint, level_on
from jaxint.models.fixed_link.curve import Outage, RunOutage, fade_exceeded_db, outage_of
from jaxint.models.fixed_link.interference import (
    Flux,
    Interference,
    bins_of_run,
    bins_of_states,
    over_noise,
)
from jaxint.models.fixed_link.links import Link
from jaxint.models.fixed_link.plausibility import range_warnings
from jaxint.models.scenario import PLAUSIBLE_PERCENT
from jaxint.models.sky.aggregate import levels_through_time_db
from jaxint.models.sky.long_run import long_run_levels
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.stepping import UNSEEN_EVENTS, crossing_time_s
from jaxint.models.sky.systems import method_faults, system_faults
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import from_db, to_db
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    child,
    choice,
    given,
    keys_of,
    missing_faults,
    number,
    settings,
)
from jaxint.radio import plausible
from jaxint.radio.geometry import on_sphere
from jaxint.radio.link import free_space_loss_db
from jaxint.radio.orbits.constellation import Constellation

_FORMS = ("interference", "flux", "constellation")
# One milliwatt of test tone, in dB over a picowatt.
_TEST_TONE_DB = 90.0
# A run has seen a pass through the beam if it came within this of the level in line.
_IN_BEAM_DB = 6.0


class Criteria(Record):
    """The protection criteria of a fixed link. Each key limits the figure of the same name.

    The most that each figure of the same name may be.
    """

    outage_percent: Scalar | None = number(
        None,
        above=0,
        below=100,
        unit="%",
        plausible=plausible.OUTAGE,
        meaning="The most outage allowed at the fade margin.",
    )
    outage_increase_percent: Scalar | None = number(
        None,
        at_least=0,
        unit="%",
        plausible=plausible.OUTAGE_INCREASE,
        meaning="The most by which interference may increase the outage.",
    )
    margin_loss_at_reliability_db: Scalar | None = number(
        None,
        at_least=0,
        unit="dB",
        plausible=plausible.MARGIN_LOSS,
        meaning="The most margin that may be lost at link.reliability_percent.",
    )
    margin_loss_at_existing_margin_db: Scalar | None = number(
        None,
        at_least=0,
        unit="dB",
        plausible=plausible.MARGIN_LOSS,
        meaning="The most margin that may be lost at the hop's existing outage.",
    )


class Analogue(Record):
    """The limit on an analogue hop's baseband noise.

    The hop's baseband noise may exceed `noise_pw0p` for `percent` of the time.

    `transfer_factor_db` is the baseband's test tone over noise, less the carrier's C/(N + I).
    """

    transfer_factor_db: Scalar = number(
        unit="dB",
        plausible=plausible.TRANSFER_FACTOR,
        meaning="The baseband's test tone over noise, less the carrier's C/(N + I).",
    )
    noise_pw0p: Scalar = number(
        above=0,
        unit="pW0p",
        plausible=plausible.BASEBAND_NOISE,
        meaning="The baseband noise that may be exceeded for only a part of the time.",
    )
    percent: Scalar = number(
        above=0,
        below=100,
        unit="%",
        plausible=PLAUSIBLE_PERCENT,
        meaning="The most time for which that noise may be exceeded.",
    )


class FixedLink(ConstellationScenario):
    """A radio-relay hop under multipath fading and satellite interference (ITU-R P.530, F.1108).

    The level is the fade plus the noise rise, in dB. Its exceedance at the fade margin is the
    outage.
    """

    model: ClassVar[str] = "fixed-link"
    listed_key: ClassVar[str] = "link"
    shown_percent: ClassVar[tuple[float, float]] = (10.0, 1e-6)

    link: Link = child(Link, meaning="The hop, or a list of hops.")
    interference: Interference | None = child(
        Interference, None, meaning="The interference, as a distribution of power at the receiver."
    )
    flux: Flux | None = child(
        Flux, None, meaning="The interference, as a distribution of flux density and direction."
    )
    constellation: Constellation | None = child(
        Constellation,
        None,
        meaning="The interference, as the satellites that cause it.",
    )
    method: str = choice(
        "orbits",
        "long-run",
        default="orbits",
        meaning="Whether a constellation is stepped through time, or its states are sampled.",
    )
    criteria: Criteria = settings(
        Criteria, meaning="The limits on the outage and on the margin lost."
    )
    analogue: Analogue | None = child(
        Analogue, None, meaning="The limit on an analogue hop's baseband noise."
    )

    def _structure_faults(self) -> Iterator[Fault]:
        if sum(getattr(self, form) is not None for form in _FORMS) != 1:
            yield Fault(
                "interference", "give exactly one of [interference], [flux] and [constellation]."
            )
        needs: dict[str, tuple[str, ...]] = {}
        if self.interference is not None and self.interference.azimuths_deg is not None:
            needs["a distribution for each azimuth"] = ("azimuth_deg",)
        if self.flux is not None:
            is_scaled = self.flux.reference_bandwidth_khz is not None
            needs["[flux]"] = ("antenna", "azimuth_deg", *(["bandwidth_mhz"] if is_scaled else []))
        if self.constellation is not None:
            needs["[constellation]"] = (
                "antenna",
                "azimuth_deg",
                "bandwidth_mhz",
                "lat_deg",
                "lon_deg",
            )
            yield from system_faults(self)
            yield from method_faults(self)
        if self.analogue is not None:
            needs["[analogue]"] = ("received_dbw",)
        for what, keys in needs.items():
            yield from (
                fault.under("link")
                for fault in missing_faults(self.link, f"{what} needs it.", *keys)
            )

    def _relations(self) -> Iterator[Relation]:
        for index, limit in enumerate(self.limits):
            yield Relation(
                f"limits.{index}.percent",
                limit.percent > 0,
                "fades have no bound, so 0 % cannot be met.",
            )
        yield from self._antenna_relations()

    def _antennas(self) -> dict[str, Any]:
        satellites = None if self.constellation is None else self.constellation.antenna
        return {"link.antenna": self.link.antenna, "constellation.antenna": satellites}

    def _used_frequency_ghz(self) -> Scalar:
        return self.frequency_ghz if self.link.frequency_ghz is None else self.link.frequency_ghz

    def _warnings(self) -> Iterator[Fault]:
        derived, count = call_compiled(_derived, self.for_compiling()), self.link.count()
        listed = {key: values[:count] for key, values in derived.items() if values.ndim}
        yield from range_warnings(self.link, derived | listed)
        yield from self._antenna_warnings()
        yield from (fault.under("link") for fault in self.link.unused_key_warnings())
        if self.method == "long-run" and self.constellation is None:
            yield Fault("method", "it is not used without a [constellation].")
        if self.interference is not None and np.any(self.link.feeder_loss_db):
            yield Fault(
                "link.feeder_loss_db", "it is not used: [interference] is at the receiver's input."
            )

    def level_name(self) -> str:
        period = "fade season" if self.link.fading == "TSB-10F" else "worst month"
        return f"Fade plus noise rise, over the {'year' if self.link.period == 'year' else period}"

    def stepped(self) -> Constellation | None:
        return self.constellation if self.method == "orbits" else None

    def sampled(self) -> Constellation | None:
        return self.constellation if self.method == "long-run" else None

    def view(self) -> View:
        link, frequency_ghz = self.link, self.link.hop(self.frequency_ghz).frequency_ghz
        assert self.constellation is not None
        assert link.antenna is not None
        budget_db = to_db(1e6 * given(link.bandwidth_mhz)) - free_space_loss_db(1, frequency_ghz)
        pattern, budget_db = link.antenna.pattern_at(frequency_ghz), budget_db - link.feeder_loss_db
        ground, axis = link.ground_and_axis()
        if self.constellation.follows_s1503():
            ground = on_sphere(ground, link.rx_altitude_m)
        return View(self.constellation, frequency_ghz, ground, axis, pattern, budget_db)

    def entry_curve(self, index: Array | int) -> Outage:
        hop = self.link.hop(self.frequency_ghz)
        if self.interference is not None:
            bins = self.interference.bins(self.link)
        elif self.flux is not None:
            bins = self.flux.bins(self.link, hop.frequency_ghz)
        elif self.method == "long-run":
            bins = bins_of_states(long_run_levels(self.view(), self.long_run, index), self.link)
        else:
            bins = bins_of_run(
                over_noise(levels_through_time_db(self.view(), self.orbits, index), self.link)
            )
        return outage_of(self.link.fades(hop), bins)

    def bound_of(self, curve: Outage, spread: Array) -> Curve | None:
        if self.constellation is None:
            return None
        return super().bound_of(self._with_unseen_passes(curve), spread)

    def _with_unseen_passes(self, curve: Outage) -> Outage | RunOutage:
        """A run's periods show no doubt about passes through the beam if none of them has one."""
        if self.method != "orbits":
            return curve
        view = self.view()
        rise_db = to_db(1 + over_noise(view.in_line_db(), self.link))
        is_unseen = curve.rises_db.max() < rise_db - _IN_BEAM_DB
        pass_s = jnp.maximum(crossing_time_s(view), self.orbits.used_step_s())
        share = pass_s / given(self.orbits.duration_s)
        unseen_share = jnp.where(is_unseen, jnp.minimum(UNSEEN_EVENTS * share, 1), 0)
        return RunOutage(curve, share, unseen_share, rise_db)

    def model_limit_keys(self) -> list[str]:
        given_keys = [key for key in keys_of(Criteria) if getattr(self.criteria, key) is not None]
        return [f"criteria.{key}" for key in given_keys] + (
            ["analogue.noise_pw0p"] if self.analogue is not None else []
        )

    def model_limit_points(self) -> list[LimitPoint]:
        """Each criterion is a point under which the curve must pass."""
        fades, most = self.link.fades(self.link.hop(self.frequency_ghz)), self.criteria
        margin_db, allowed = (
            jnp.asarray(self.link.fade_margin_db),
            100 - jnp.asarray(self.link.reliability_percent),
        )
        existing, limit_points = fades.percent_above(margin_db), []
        if most.outage_percent is not None:
            limit_points.append(LimitPoint(margin_db, most.outage_percent))
        if most.outage_increase_percent is not None:
            limit_points.append(
                LimitPoint(margin_db, existing * (1 + most.outage_increase_percent / 100))
            )
        if (loss_db := most.margin_loss_at_reliability_db) is not None:
            limit_points.append(LimitPoint(fade_exceeded_db(fades, allowed) + loss_db, allowed))
        if (loss_db := most.margin_loss_at_existing_margin_db) is not None:
            limit_points.append(LimitPoint(margin_db + loss_db, existing))
        if self.analogue is not None:
            level_db = to_db(jnp.asarray(self.analogue.noise_pw0p)) - self._quiet_noise_db()
            limit_points.append(LimitPoint(level_db, self.analogue.percent))
        return limit_points

    def _quiet_noise_db(self) -> Array:
        """The baseband noise with no fade and no interference, over 1 pW0p."""
        assert self.analogue is not None
        carrier_db = given(self.link.received_dbw) - self.link.noise_dbw
        return _TEST_TONE_DB - carrier_db - self.analogue.transfer_factor_db

    def summary(self, curve: Outage) -> dict[str, Array]:
        margin_db, allowed = (
            jnp.asarray(self.link.fade_margin_db),
            100 - jnp.asarray(self.link.reliability_percent),
        )
        existing, outage = (
            curve.fades.percent_above(margin_db),
            curve.exceedance(margin_db[None])[0],
        )
        quiet_db = jnp.stack([fade_exceeded_db(curve.fades, allowed), margin_db])
        losses_db = curve.levels_db(jnp.stack([allowed, existing]), quiet_db) - quiet_db
        figures = {
            "outage_percent": outage,
            "noise_only_outage_percent": existing,
            "outage_increase_percent": 100 * (outage / existing - 1),
            "margin_loss_at_reliability_db": losses_db[0],
            "margin_loss_at_existing_margin_db": losses_db[1],
            "fdp_percent": 100 * curve.mean_ratio,
            "occurrence_percent": curve.fades.occurrence_percent,
        }
        if self.analogue is not None:
            level_db = level_on(curve, jnp.atleast_1d(self.analogue.percent))[0]
            figures["baseband_noise_pw0p"] = from_db(level_db + self._quiet_noise_db())
        return figures

    def figures(self, curve: Outage, levels_db: Array) -> dict[str, Any]:
        figures = {"noise_only_exceedance_percent": curve.fades.percent_above(levels_db)}
        if self.constellation is None:
            return figures
        return figures | self._run_figures(*self._with_unseen_passes(curve).interval(levels_db))


def _derived(scenario: FixedLink) -> dict[str, Array]:
    hop = scenario.link.hop(scenario.frequency_ghz)
    return {
        "frequency_ghz": hop.frequency_ghz,
        "frequency_times_length": hop.frequency_ghz * hop.length_km,
        "inclination_mrad": hop.inclination_mrad(),
        "lower_altitude_m": hop.lower_m(),
        "occurrence_percent": scenario.link.occurrence_percent(hop),
    }
