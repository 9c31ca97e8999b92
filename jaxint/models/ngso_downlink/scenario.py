"""The `ngso-downlink` scenario."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.bounds import IntervalBound
from jaxint.models.curves import Curve, LimitPoint, level_on
from jaxint.models.ngso_downlink.added_power import added_power_bound
from jaxint.models.ngso_downlink.closed_form import ClosedForm, closed_form
from jaxint.models.ngso_downlink.exact import cells_of
from jaxint.models.ngso_downlink.examination import examined
from jaxint.models.ngso_downlink.plausibility import (
    article_22_warnings,
    closed_form_warnings,
    filing_faults,
    is_reference_dish,
    quantity_warnings,
)
from jaxint.models.ngso_downlink.stations import EarthStation
from jaxint.models.protocols import Edge, Examined, PlaceKeys
from jaxint.models.sky import places
from jaxint.models.sky.aggregate import levels_through_time_db
from jaxint.models.sky.long_run import long_run_faults
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.series import Series, series_of
from jaxint.models.sky.stepping import crossing_time_s
from jaxint.models.sky.systems import long_run_histogram, method_faults, system_faults, systems_of
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram
from jaxint.numerics.decibels import sum_db, to_db
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    child,
    children,
    choice,
    given,
    number,
    settings,
    whole,
)
from jaxint.parameters.validity import nan_unless
from jaxint.radio import article_22, plausible
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.symmetry import mirror_symmetry

_MOST_ANALYTIC_STATES = 32


class SkyResolution(Record):
    """The grid of sky cells over which the method "exact" integrates.

    By default, more where a pattern has lobes or the e.i.r.p. varies.
    """

    rings: int | None = whole(
        None, at_least=16, at_most=65_536, meaning="The number of rings of sky about the boresight."
    )
    spokes: int | None = whole(
        None, at_least=8, at_most=4096, meaning='The number of cells in each ring, for "exact".'
    )


class NgsoDownlink(ConstellationScenario):
    """I/N or epfd at an earth station, from the downlinks of a constellation."""

    model: ClassVar[str] = "ngso-downlink"
    listed_key: ClassVar[str] = "station"
    shown_percent: ClassVar[tuple[float, float]] = (50.0, 1e-4)

    method: str = choice(
        "exact",
        "S.1257",
        "orbits",
        "long-run",
        default=None,
        meaning='How the time above a level is found; by default "long-run" for a limit on epfd '
        'where it can serve and for several systems, and else "exact".',
    )
    quantity: str = choice(
        "I/N", "epfd", default="I/N", meaning="Whether the level is I/N or epfd."
    )
    reference_bandwidth_khz: Scalar = number(
        article_22.BANDWIDTH_KHZ,
        above=0,
        unit="kHz",
        plausible=plausible.REFERENCE_BANDWIDTH,
        meaning="The bandwidth in which the epfd is stated.",
    )
    epfd_limit: str | None = choice(
        *article_22.TABLES,
        default=None,
        meaning="The table and dish of Article 22 or Resolution 76 whose curve must be met.",
    )
    patch: str = choice(
        "circular",
        "rectangular",
        default="circular",
        meaning='The shape of the patch of the orbit\'s sphere, for "S.1257".',
    )
    path_loss_db: Scalar | None = number(
        None,
        above=0,
        unit="dB",
        plausible=plausible.PATH_LOSS,
        meaning="A fixed path loss; by default it follows from the range.",
    )
    constellation: Constellation | None = child(
        Constellation, None, meaning="The satellites that interfere."
    )
    constellations: tuple[Constellation, ...] = children(
        Constellation,
        may_be_empty=True,
        meaning="Further, independent systems, each with its own rules. Their powers add.",
    )
    station: EarthStation | None = child(
        EarthStation, None, meaning="The earth station, or a list of them; `examine` needs none."
    )
    resolution: SkyResolution = settings(SkyResolution, meaning="How finely the sky is divided.")

    def __post_init__(self) -> None:
        if self.method is not None:
            return
        systems = [rules for rules in systems_of(self).values() if isinstance(rules, Constellation)]
        is_judged = bool(self.limits or self.epfd_limit) and str(self.quantity).lower() == "epfd"
        needs_sums = is_judged or self.station is None
        can_sample = not any(any(long_run_faults(rules)) for rules in systems)
        is_sampled = self.constellations or (needs_sums and can_sample)
        object.__setattr__(self, "method", "long-run" if is_sampled else "exact")

    def entries(self) -> EarthStation:
        if self.station is None:
            raise InputError(Fault("station", "missing: only `examine` can do without one."))
        return self.station

    def first_system(self) -> Constellation:
        """The only one, unless the method is "long-run"."""
        return self.constellation or self.constellations[0]

    def _stray_lists(self) -> Iterator[Fault]:
        return Record._stray_lists(self) if self.station is None else super()._stray_lists()

    def _structure_faults(self) -> Iterator[Fault]:
        if not (systems := systems_of(self)):
            yield Fault("constellation", "missing: give it, or [[constellations]].")
            return
        if self.constellations and self.method != "long-run":
            yield Fault("method", f'[[constellations]] need "long-run", not "{self.method}".')
            return
        if self.quantity == "I/N" and self.station and self.station.noise_temperature_k is None:
            yield Fault("station.noise_temperature_k", "missing: I/N needs it.")
        if self.epfd_limit is not None and self.quantity != "epfd":
            yield Fault("epfd_limit", 'it needs quantity = "epfd".')
        yield from system_faults(self)
        for rules in systems.values():
            yield from filing_faults(rules, self.method, self.path_loss_db)
        chances = getattr(self.first_system().eirp_table, "probability", None)
        if self.method in ("orbits", "long-run"):
            yield from method_faults(self)
        elif self.first_system().ephemeris is not None:
            yield Fault("method", f'real satellites need "orbits", not "{self.method}".')
        elif chances is not None and len(chances) > _MOST_ANALYTIC_STATES:
            yield Fault(
                "method",
                f'an e.i.r.p. of over {_MOST_ANALYTIC_STATES} states needs "orbits" or "long-run".',
            )

    def _relations(self) -> Iterator[Relation]:
        return self._antenna_relations()

    def _antennas(self) -> dict[str, Any]:
        owners = {"station": self.station, **systems_of(self)}
        return {f"{key}.antenna": owner and owner.antenna for key, owner in owners.items()}

    def _impossibilities(self) -> Iterator[Fault]:
        if self.station is not None:
            yield from (fault.under("station") for fault in self.station.horizon_faults())

    def _fill_in(self) -> Iterable[Fault]:
        return () if self.station is None and self.method == "orbits" else super()._fill_in()

    def _limit_percents(self) -> list[float]:
        percents = [float(p) for limit in self.limits for p in np.unique(limit.percent)]
        if self.epfd_limit is not None:
            percents += [100 - article_22.TABLES[self.epfd_limit][-1], 0]
        return percents

    def _warnings(self) -> Iterator[Fault]:
        yield from self._antenna_warnings()
        yield from quantity_warnings(self.quantity, self.limits)
        if self.station is None:
            return
        if self.epfd_limit is not None:
            yield from article_22_warnings(self.epfd_limit, self.entries(), self.frequency_ghz)
        for key in ("exclusion_angle_deg", "most_transmitting"):
            if self.method in ("exact", "S.1257") and getattr(self.first_system(), key) is not None:
                yield Fault(
                    f"constellation.{key}", 'only the methods "orbits" and "long-run" apply it.'
                )
        if self.method == "S.1257":
            yield from closed_form_warnings(*call_compiled(_closed_form_reach, without_names(self)))
            if self.first_system().least_elevation_deg > 0:
                yield Fault("constellation.least_elevation_deg", '"S.1257" does not apply it.')

    def verdict_notes(self) -> list[str]:
        return [*super().verdict_notes(), *article_22.limit_notes(self.epfd_limit)]

    def level_name(self) -> str:
        if self.quantity == "I/N":
            return "I/N at the earth station"
        return "Epfd at the earth station, dB(W/m²) in the reference bandwidth"

    def shift_keys(self) -> dict[str, float]:
        if self.constellations:
            return {}
        has_power = self.first_system().eirp_dbw_hz is not None
        keys = ("offset_db", "eirp_dbw_hz") if has_power else ("offset_db",)
        return {f"constellation.{key}": 1 for key in keys}

    def stepped(self) -> Constellation | None:
        return self.first_system() if self.method == "orbits" else None

    def sampled(self) -> Constellation | None:
        return self.first_system() if self.method == "long-run" else None

    def view(self) -> View:
        return self._view_of(self.first_system())

    def _views(self) -> list[View]:
        return [*map(self._view_of, systems_of(self).values())]

    def _view_of(self, rules: Constellation) -> View:
        frequency_ghz = jnp.asarray(self.frequency_ghz)
        pattern, at_1_km_db = (
            self.entries().antenna.pattern_at(frequency_ghz),
            free_space_loss_db(1, frequency_ghz),
        )
        if self.quantity == "I/N":
            budget_db = -at_1_km_db - noise_dbw_hz(given(self.entries().noise_temperature_k))
        else:
            budget_db = to_db(jnp.asarray(self.reference_bandwidth_khz) / (4e3 * math.pi))
            budget_db -= pattern.gain_range_dbi()[1]
        ground, axis = self.entries().ground_and_axis(rules.follows_s1503())
        view = View(rules, frequency_ghz, ground, axis, pattern, budget_db)
        if self.path_loss_db is None:
            return view
        budget_db += at_1_km_db - self.path_loss_db
        return view._replace(budget_db=budget_db, is_range_fixed=jnp.ones_like(budget_db))

    def entry_curve(self, index: Array | int) -> Curve:
        # The horizon is that of the checks, on WGS-84, even where the view is from a sphere.
        ground, axis = self.entries().ground_and_axis()
        is_possible = ground.up.dot(axis) > -2e-5
        if self.method == "long-run":
            curve = long_run_histogram(NgsoDownlink._views, self, self.long_run, index)
            return nan_unless(is_possible, curve)
        view = self.view()
        view = view._replace(budget_db=view.budget_db + jnp.where(is_possible, 0, jnp.nan))
        if self.method == "orbits":
            levels_db = levels_through_time_db(view, self.orbits, index)
            levels_db = jnp.where(is_possible, levels_db, jnp.nan)
            return series_of(levels_db, self.orbits.used_step_s(), crossing_time_s(view))
        rings = self.resolution.rings or (
            4096 if self.entries().antenna.pattern == "aperture" else 160
        )
        if self.method == "S.1257":
            return closed_form(view, rings, is_rectangular=self.patch == "rectangular")
        spokes = self.resolution.spokes or (
            128 if self.first_system().eirp_dbw_hz is not None else 256
        )
        return cells_of(view, rings, spokes)

    def bound_of(self, curve: Any, spread: Array) -> Curve:
        rules = self.first_system()
        if self.method == "long-run":
            return curve.bound(spread)
        if self.method == "orbits":
            # A run can miss the rarest alignments, however long it is.
            return IntervalBound(
                curve, spread, sum_db(curve.span_db()[1], self.view().in_line_db())
            )
        ignores_rules: Any = (
            rules.exclusion_angle_deg is not None or rules.most_transmitting is not None
        )
        if self.method == "S.1257":
            ignores_rules |= rules.least_elevation_deg > 0
        return added_power_bound(curve, spread, rules.satellite_count(), ignores_rules)

    def misapplied_limits(self) -> dict[str, Any]:
        if self.epfd_limit not in article_22.TABLES:
            return {}
        return {"epfd_limit": ~is_reference_dish(self.epfd_limit, self.entries().antenna)}

    def for_compiling(self) -> Self:
        """A table's reference dishes share their programs: the diameter then picks the limit."""
        name, stripped = self.epfd_limit or "", super().for_compiling()
        is_shared = self.method == "long-run" and name in article_22.TABLES
        if not (is_shared and np.all(is_reference_dish(name, self.entries().antenna))):
            return stripped
        return with_fields(stripped, epfd_limit=article_22.family_of(name))

    def tied_columns(self, key: str, values: np.ndarray) -> dict[str, list[Any]]:
        """A reference dish stays the reference dish of each table."""
        name, antenna = self.epfd_limit, self.entries().antenna
        if key != "epfd_limit" or name is None or not np.all(is_reference_dish(name, antenna)):
            return {}
        return {
            "station.antenna.pattern": list(map(article_22.reference_pattern, values)),
            "station.antenna.diameter_m": list(map(article_22.dish_m, values)),
        }

    def place_keys(self) -> PlaceKeys:
        refusals = {
            Fault("station", "give one station, not a list."): self.entries().count(),
            Fault("station.gso_longitude_deg", "missing: the station must point at the arc."): (
                self.entries().gso_longitude_deg is None
            ),
            Fault("method", '"orbits" is too slow to map the Earth. Use "long-run".'): (
                self.method == "orbits"
            ),
        }
        if faults := [fault for fault, applies in refusals.items() if applies]:
            raise InputError(*faults)
        keys = ("station.lat_deg", "station.lon_deg", "station.gso_longitude_deg")
        return PlaceKeys(*keys, *places.fewer_samples(self.long_run, self.sampled()))

    def place_measures(self) -> dict[str, Array]:
        return places.measures_of(self._views(), given(self.entries().lat_deg))

    def place_edges(self) -> list[Edge]:
        corners_deg = article_22.latitude_corners_deg(self.epfd_limit)
        return places.edges_of([*systems_of(self).values()], corners_deg)

    def mirror_symmetry(self) -> tuple[bool, bool]:
        north_south, east_west = zip(*map(mirror_symmetry, systems_of(self).values()), strict=True)
        return all(north_south), all(east_west)

    def examined(self) -> Examined:
        return examined(self)

    def system_levels_db(self, percent: Array) -> dict[str, Array]:
        def level_db(rules: Constellation) -> Array:
            alone = with_fields(self, constellation=rules, constellations=())
            return level_on(alone.curve(), percent[None])[0]

        systems = systems_of(self)
        return {key: level_db(rules) for key, rules in systems.items() if len(systems) > 1}

    def model_limit_keys(self) -> list[str]:
        return [] if self.epfd_limit is None else ["epfd_limit"]

    def model_limit_points(self) -> list[LimitPoint]:
        if self.epfd_limit is None:
            return []
        name, station = self.epfd_limit, self.entries()
        levels_db, percent = (
            article_22.limit_points(name, given(station.lat_deg))
            if name in article_22.TABLES
            else article_22.points_by_dish(
                name, given(station.antenna.diameter_m), given(station.lat_deg)
            )
        )
        wider_db = to_db(jnp.asarray(self.reference_bandwidth_khz) / article_22.BANDWIDTH_KHZ)
        return [LimitPoint(levels_db + wider_db, jnp.asarray(percent, levels_db.dtype))]

    def summary(self, curve: Curve) -> dict[str, Array]:
        ground, axis = self.entries().ground_and_axis(self.first_system().follows_s1503())
        azimuth_deg, elevation_deg, _ = ground.look_along(axis)
        return {
            "azimuth_deg": azimuth_deg,
            "elevation_deg": elevation_deg,
            "highest_level_db": curve.span_db()[1],
        }

    def at_limits(self, curve: Curve, levels_db: Array) -> dict[str, Array]:
        if isinstance(curve, Series):
            return curve.events(levels_db)
        if not isinstance(curve, ClosedForm):
            return {}
        steps = {
            "gain_dbi": curve.gains_dbi(levels_db)[0],
            "cone_deg": curve.cones_deg(levels_db)[0],
        }
        if self.quantity == "I/N":
            steps["threshold_dbw_hz"] = levels_db + noise_dbw_hz(
                given(self.entries().noise_temperature_k)
            )
        return steps

    def figures(self, curve: Curve, levels_db: Array) -> dict[str, Any]:
        if isinstance(curve, Series | Histogram):
            return self._run_figures(*curve.interval(levels_db))
        return {}


def _closed_form_reach(scenario: NgsoDownlink) -> tuple[Array, ...]:
    """For each level asked about: its cone, and the room above the horizon and in latitude."""

    def of_one(entry: NgsoDownlink) -> tuple[Array, ...]:
        curve = closed_form(entry.view(), 64, is_rectangular=False)
        asked = [*(point.level_db for point in entry.limit_points()), entry.report.levels_db]
        levels_db = jnp.hstack([curve.span_db()[1] - 3, *(a for a in asked if a is not None)])
        cones_deg, patches = curve.cones_deg(levels_db), curve.patches
        _, length, sine = patches.geometry(cones_deg)
        room = jnp.abs(jnp.arcsin(patches.highest) - jnp.arcsin(jnp.minimum(jnp.abs(sine), 1)))
        above_deg = 90 - jnp.degrees(patches.zenith) - cones_deg
        return tuple(jnp.broadcast_arrays(levels_db, cones_deg, above_deg, room - length))

    return scenario.map_entries(of_one)
