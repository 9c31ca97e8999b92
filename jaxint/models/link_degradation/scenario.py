"""The `link-degradation` scenario."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.curves import Criterion, Curve, level_on
from jaxint.models.link_degradation.criteria import Criteria, Service, judged
from jaxint.models.link_degradation.curve import RAIN_TEMPERATURE_K, Degradation, Tracked
from jaxint.models.link_degradation.efficiency import S2131_FROM_DB, Modcods, Steps, steps_of
from jaxint.models.link_degradation.figures import curve_figures, single_figures
from jaxint.models.link_degradation.interference import Distribution, Interference, distribution_of
from jaxint.models.link_degradation.links import Link
from jaxint.models.link_degradation.rules import (
    criteria_notes,
    criteria_warnings,
    epfd_warnings,
    exclusion_relations,
    least_exclusion_deg,
)
from jaxint.models.link_degradation.sky import Heard, Sampling, Sky, epfd_criterion, views_of_link
from jaxint.models.link_degradation.tracking import NODES_A_BAND, Track, Tracking
from jaxint.models.lists import ListScenario, WorstCurve
from jaxint.models.scenario import Scenario
from jaxint.models.sky.rules import rule_notes
from jaxint.models.sky.scenario import MOST_MASK_OFFSET_DB
from jaxint.models.sky.stepping import Orbits, crossing_time_s, start_warnings
from jaxint.models.sky.systems import (
    independence_warnings,
    method_faults,
    moving_systems,
    selection_warnings,
    system_faults,
    systems_of,
    when_counted_by_s1503,
)
from jaxint.models.sky.tracking import MOST_AVOIDANCE_DEG, reach_faults
from jaxint.models.sky.weighted import Histogram
from jaxint.numerics.decibels import from_db
from jaxint.parameters.errors import Fault
from jaxint.parameters.flags import flag
from jaxint.parameters.paths import field_name
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import (
    Relation,
    Scalar,
    child,
    children,
    choice,
    missing_faults,
    settings,
)
from jaxint.radio import article_22
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.wanted import Wanted


class LinkDegradation(ListScenario):
    """The fall of C/(N+I) below the clear-sky C/N, under rain and interference."""

    model: ClassVar[str] = "link-degradation"
    listed_key: ClassVar[str] = "link"
    shown_percent: ClassVar[tuple[float, float]] = (50.0, 2e-3)

    link: Link = child(Link, meaning="The downlink, or a list of them.")
    wanted: Wanted | None = child(
        Wanted, None, meaning="The constellation that the links track, in place of a longitude."
    )
    interference: Interference | None = child(
        Interference, None, meaning="The interference, as a distribution of I/N."
    )
    constellation: Constellation | None = child(
        Constellation, None, meaning="The interference, as the satellites that cause it."
    )
    constellations: tuple[Constellation, ...] = children(
        Constellation,
        may_be_empty=True,
        meaning="Further, independent systems, each with its own rules. Their powers add.",
    )
    interference_fades: Scalar = flag(
        True, meaning="Whether rain fades the interference as it does the carrier."
    )
    modcods: Modcods | None = child(
        Modcods, None, meaning="The modes of the links with ACM, in place of S.2131's curve."
    )
    criteria: Criteria = settings(Criteria, meaning="The most that a link may lose.")
    epfd_limit: str | None = choice(
        *article_22.TABLES,
        default=None,
        meaning="An epfd limit to judge too, with its own dish at each link's place.",
    )
    long_run: Sampling = settings(Sampling, meaning="The states of a constellation that are drawn.")
    method: str = choice(
        "long-run",
        "orbits",
        default="long-run",
        meaning="Whether a constellation's states are sampled, or stepped through time.",
    )
    orbits: Orbits = settings(
        Orbits, meaning="The length and the step of a run through the orbits."
    )

    def all_constellations(self) -> dict[str, Constellation]:
        """By their keys."""
        return systems_of(self)

    def _structure_faults(self) -> Iterator[Fault]:
        systems = self.all_constellations()
        if (self.interference is None) != bool(systems):
            yield Fault("interference", "give either [interference] or [constellation].")
        if systems:
            missing = missing_faults(self.link, "a constellation needs it.", "diameter_m")
            yield from (fault.under("link") for fault in missing)
        elif self.epfd_limit is not None:
            yield Fault("epfd_limit", "it needs a [constellation].")
        if np.ndim(self.interference_fades):
            yield Fault("interference_fades", "expected true or false, not a list.")
        if (self.wanted is None) == (self.link.gso_longitude_deg is None):
            cause = (
                "missing: give it, or [wanted]." if self.wanted is None else "[wanted] replaces it."
            )
            yield Fault("link.gso_longitude_deg", cause)
        if self.wanted is not None and self.epfd_limit is not None:
            yield Fault("epfd_limit", "it protects geostationary links, not those of [wanted].")
        yield from system_faults(self)
        yield from method_faults(self)

    def _fill_in(self) -> Iterable[Fault]:
        if self._stepping() is None:
            return ()
        crossing_s = float(call_compiled(_crossing_times_s, self.for_compiling()).min())
        object.__setattr__(
            self, "orbits", self.orbits.filled_in(moving_systems(self).values(), crossing_s)
        )
        return self.orbits.run_warnings(crossing_s, [])

    def _stepping(self) -> Orbits | None:
        return self.orbits if self.method == "orbits" and moving_systems(self) else None

    def _least_padding(self) -> int:
        # A link that tracks shares no work with another.
        return super()._least_padding() if self.wanted is None else 1

    def _relations(self) -> Iterator[Relation]:
        for key, constellation in self.all_constellations().items():
            yield from (one.under(key) for one in exclusion_relations(self.criteria, constellation))
            if (antenna := constellation.antenna) is not None:
                for relation in antenna.relations_at(self.link.frequency_ghz):
                    yield relation.under(f"{key}.antenna")

    def _impossibilities(self) -> Iterator[Fault]:
        least_db = S2131_FROM_DB if self.modcods is None else np.min(self.modcods.threshold_db)
        if self.wanted is None:
            faults = [*self.link.hidden_faults()] or self.link.outage_faults(float(least_db))
        else:
            nearest_km = float(self.wanted.lowest_radius_km()) - EQUATORIAL_RADIUS_KM
            faults = [*reach_faults(self.wanted, self.link.lat_deg)]
            faults = faults or self.link.outage_faults(float(least_db), nearest_km)
        return (fault.under("link") for fault in faults)

    def _warnings(self) -> Iterator[Fault]:
        systems, frequency_ghz = self.all_constellations(), self.link.frequency_ghz
        yield from (fault.under("link") for fault in self.link.range_warnings(bool(systems)))
        if self.method != "orbits":
            yield from independence_warnings(self)
        yield from selection_warnings(self)
        yield from start_warnings(moving_systems(self))
        for key, constellation in systems.items():
            yield from (fault.under(key) for fault in constellation.filing_warnings(frequency_ghz))
            if (antenna := constellation.antenna) is not None:
                yield from (f.under(f"{key}.antenna") for f in antenna.warnings_at(frequency_ghz))
        yield from criteria_warnings(self.criteria, self.link)
        yield from epfd_warnings(self.epfd_limit, self.link)
        if self.modcods is not None and not np.any(self.link.acm):
            yield Fault("modcods", "it is not used, because no link has ACM.")

    def level_name(self) -> str:
        return "Fall of C/(N+I) below the clear-sky C/N"

    def verdict_notes(self) -> list[str]:
        # S.1503's way of counting is for geostationary links.
        systems = self.all_constellations().values() if self.wanted is None else ()
        notes = [note for constellation in systems for note in rule_notes(constellation)]
        notes += [*criteria_notes(self.criteria), *article_22.limit_notes(self.epfd_limit)]
        return [*dict.fromkeys(notes)]

    def usual_bounds(self, key: str) -> tuple[float, float]:
        if field_name(key) == "exclusion_angle_deg":
            return least_exclusion_deg(self.criteria), np.inf
        if field_name(key) == "avoidance_angle_deg":
            return 0.0, MOST_AVOIDANCE_DEG
        # An offset of a mask that no link sees would otherwise rise without end.
        most_db = MOST_MASK_OFFSET_DB if field_name(key) == "offsets_db" else np.inf
        return -most_db, most_db

    def sky(self, index: Array | int = 0) -> Sky:
        systems = tuple(self.all_constellations().values())
        return Sky(self.link, systems, self.long_run, index, self._stepping(), self.epfd_limit)

    def tracking(self, index: Array | int = 0) -> Tracking:
        assert self.wanted is not None
        systems = tuple(self.all_constellations().values())
        return Tracking(self.link, self.wanted, systems, self.long_run, self._stepping(), index)

    def curve_in_sweep(self, index: Array | int) -> Curve:
        if self.interference is not None or self.wanted is not None or not self.link.count():
            return super().curve_in_sweep(index)
        return WorstCurve(self.map_entries(LinkDegradation._curve_under, self.sky(index).heard()))

    def entry_curve(self, index: Array | int) -> Degradation | Tracked:
        if self.wanted is not None:
            return self._curve_along(self.tracking(index).track())
        if self.interference is None:
            return self._curve_under(self.sky(index).heard())
        return self._curve_with(self.interference.distribution(), None)

    def _curve_under(self, heard: Heard) -> Degradation:
        return self._curve_with(distribution_of(heard.i_over_n(self.link)), heard.epfd)

    def _curve_at(
        self, interference: Distribution, elevation_deg: Array, range_km: Array
    ) -> Degradation:
        link = self.link
        cn_db = link.clear_sky_cn_db(range_km)
        return Degradation(
            link.rain(elevation_deg),
            interference,
            cn_db,
            RAIN_TEMPERATURE_K / jnp.asarray(link.noise_temperature_k),
            from_db(cn_db - link.internal_ci_db),
            jnp.asarray(self.interference_fades),
            None,
        )

    def _curve_with(self, interference: Distribution, epfd: Histogram | None) -> Degradation:
        elevation_deg, range_km = self.link.elevation_and_range()
        curve = self._curve_at(interference, elevation_deg, range_km)._replace(epfd=epfd)
        return self._if_possible(curve, elevation_deg > -1e-3)

    def _if_possible(self, curve: Degradation, is_served: Array) -> Degradation:
        """NaN for a link that is never up. `curve` may hold the nodes of one that tracks."""
        is_up = (curve.cn_db - self._steps_and_least_db()[1] > curve.floor_db()).any()
        spoiler = jnp.where(is_up & is_served, 0 * curve.cn_db, jnp.nan)
        return curve._replace(cn_db=curve.cn_db + spoiler, internal=curve.internal + spoiler)

    def _curve_along(self, track: Track) -> Tracked:
        def heard(histogram: Histogram | None) -> Distribution:
            if self.interference is not None:
                return self.interference.distribution()
            assert histogram is not None
            return distribution_of(Heard(histogram, None).i_over_n(self.link))

        def at_node(histogram: Histogram | None, elevation_deg: Array, range_km: Array) -> Any:
            return self._curve_at(heard(histogram), elevation_deg, range_km)

        by_node = jax.tree.map(lambda x: jnp.repeat(x, NODES_A_BAND, axis=0), track.by_band)
        nodes = jax.vmap(at_node)(by_node, track.elevation_deg, track.range_km)
        return Tracked(self._if_possible(nodes, track.served > 0), heard(track.overall), *track[2:])

    def bound_of(self, curve: Degradation | Tracked, spread: Array) -> Degradation | Tracked | None:
        if (histogram := curve.interference.histogram) is None:
            return None
        interference = distribution_of(histogram.bound(spread))
        if isinstance(curve, Tracked):
            # Every band is taken at the same end of its interval, which errs wide.
            nodes = jax.vmap(self.bound_of, (0, None))(curve.nodes, spread)
            return curve._replace(nodes=nodes, interference=interference)  # type: ignore[arg-type]
        epfd = None if curve.epfd is None else curve.epfd.bound(spread)
        return curve._replace(interference=interference, epfd=epfd)

    def alternatives(self) -> dict[str, Scenario]:
        return when_counted_by_s1503(self) if self.wanted is None else {}

    def reseeded(self, count: int) -> "LinkDegradation | None":
        if self.method == "orbits" or not moving_systems(self):
            return None
        return with_fields(self, long_run=self.long_run._reseeded(count))

    def _steps_and_least_db(self) -> tuple[Steps, Array]:
        threshold_db = jnp.asarray(self.link.threshold_db)
        steps = steps_of(self.modcods, threshold_db)
        # A link with ACM is out, too, where none of its modes works.
        return steps, jnp.where(
            jnp.asarray(self.link.acm) > 0, steps.thresholds_db.min(), threshold_db
        )

    def service(self, curve: Degradation | Tracked) -> Service:
        steps, least_db = self._steps_and_least_db()
        cn_db = curve.nodes.cn_db if isinstance(curve, Tracked) else curve.cn_db
        acm = jnp.asarray(self.link.acm)
        return Service(curve, steps, cn_db - least_db, acm, is_smooth=self.modcods is None)

    def typical(self, curve: Degradation | Tracked) -> tuple[Degradation, Array, Array]:
        """The curve, the elevation and the range; for a link that tracks, their medians."""
        if isinstance(curve, Tracked):
            return curve.median()
        return curve, *self.link.elevation_and_range()

    def criterion_keys(self) -> list[str]:
        keys = [f"criteria.{key}" for key in self.criteria.in_force()]
        return keys + (["epfd_limit"] if self.epfd_limit is not None else [])

    def criteria_on(self, curve: Degradation) -> list[Criterion]:
        most = self.criteria.in_force()
        return [*(judged(self.service(curve), most) if most else ()), *self._epfd_criteria(curve)]

    def criterion_points(self, curve: Degradation) -> dict[str, Criterion]:
        if self.epfd_limit is None or curve.epfd is None:
            return {}
        rows = np.array(article_22.table_rows(self.epfd_limit))
        levels_db, percent = article_22.limit_points(
            self.epfd_limit, jnp.asarray(self.link.lat_deg)
        )
        levels_db, allowed = levels_db[rows], jnp.asarray(percent[rows], levels_db.dtype)
        margins_db = levels_db - level_on(curve.epfd, allowed)
        found = Criterion(levels_db, allowed, curve.epfd.exceedance(levels_db), margins_db)
        return {"epfd_limit": found}

    def _epfd_criteria(self, curve: Degradation) -> list[Criterion]:
        if self.epfd_limit is None or curve.epfd is None:
            return []
        found = epfd_criterion(curve.epfd, self.epfd_limit, jnp.asarray(self.link.lat_deg))
        return [found._replace(margin_db=found.margin_db + 0 * curve.cn_db)]

    def summary(self, curve: Degradation | Tracked) -> dict[str, Array]:
        return single_figures(self, curve)

    def figures(self, curve: Degradation | Tracked, levels_db: Array) -> dict[str, Any]:
        return curve_figures(self, curve, levels_db)


def _crossing_times_s(scenario: LinkDegradation) -> Array:
    def of_one(entry: LinkDegradation) -> Array:
        if entry.wanted is not None:
            return entry.tracking().crossing_s()
        views = views_of_link((entry.link, tuple(entry.all_constellations().values())))
        return jnp.stack([*map(crossing_time_s, views)]).min()

    return scenario.map_entries(of_one)
