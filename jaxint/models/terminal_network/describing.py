"""What the uplink models' descriptions share: their maps, and a part of their method."""

import functools
from collections.abc import Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.description import Description, FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.panels import Contours, EntryAxis, Map, Panel, Places
from jaxint.models.terminal_network.design import Uplink
from jaxint.models.terminal_network.paths import Population, population_of
from jaxint.models.terminal_network.worst_sites import (
    NAMED_ON_A_MAP,
    class_name,
    region_name,
    site_names,
    with_site_names,
)
from jaxint.parameters.paths import field_name, value_at
from jaxint.radio.geometry import ground_at
from jaxint.radio.regions import Points

UplinkType = TypeVar("UplinkType", bound=Uplink)
EIRP = FigureSpec(
    "eirp_dbw_hz", "E.i.r.p. density of each class before back-off", "dB(W/Hz)", axis="class"
)
_LEAST_DRAWS_ABOVE = 100
_BEAMS_ON_A_MAP = 10
_CONTOURS_DB = (-20, -10, -6, -3, -1)


class UplinkDescription(Description[UplinkType]):
    def method(self) -> Iterator[str]:
        yield "Each path has the free-space loss of ITU-R P.525."
        masks = [terminal.mask for terminal in self.scenario.terminals]
        for mask in filter(None, dict.fromkeys(masks)):
            users = [class_name(self.scenario, at) for at, used in enumerate(masks) if used == mask]
            who = "every class" if len(users) == len(masks) else " and ".join(users)
            name = ("ITU-R " if mask.startswith("S.") else "") + mask
            yield f"The off-axis e.i.r.p. mask of {who} is {name}."

    def places_clause(self) -> str:
        """The last of `scope`."""
        count = self.scenario.victim.count()
        neighbours = f"{count} neighbours" if count > 1 else "neighbour"
        return f"for the places, the dishes and the {neighbours} given"

    def remedy(self, verdict: Any) -> str:
        samples = value_at(self.scenario, "monte_carlo.samples")
        other = (
            ' The method "analytic" would settle it.' if hasattr(self.scenario, "method") else ""
        )
        if verdict.percent == 0:
            return f"No number of draws shows that a level is never exceeded.{other}"
        if (needed := 100 * _LEAST_DRAWS_ABOVE / verdict.percent) > samples:
            seen = f"{samples:,} draws cannot see {verdict.percent:.3g} % of the time"
            return f"{seen}; monte_carlo.samples would have to be about {needed:.0e}.{other}"
        return f"More monte_carlo.samples would narrow the interval.{other}"

    def condition_name(self, key: str) -> str:
        index = int(key.split(".")[1])
        return (
            f"the {self.scenario.terminals[index].mask} mask of {class_name(self.scenario, index)}"
        )

    def unused_keys(self) -> Iterator[str]:
        scenario = self.scenario
        if len(scenario.terminals) == 1:
            yield "terminals.0.share"
        if len(scenario.regions) == 1:
            yield "regions.0.share"
        if not scenario.site_count():
            yield "sites"

    def key_name(self, key: str) -> str:
        network = self.scenario
        match key.split("."):
            case ["beams", index, _] if index.isdecimal():
                return f"the beam “{network.beams[int(index)].name}”"
            case ["regions", index, *_] if index.isdecimal():
                return region_name(network, int(index))
            case ["terminals", index, *_] if (
                index.isdecimal() and network.terminals[int(index)].name
            ):
                return class_name(network, int(index))
            case ["sites", _, index] if index.isdecimal():
                return site_names(network)[int(index)]
        return ""

    def reveals_place(self, key: str) -> bool:
        """A region's name and size tell much of where it is. The satellites are no sites."""
        if key.startswith("beams."):
            return field_name(key) in ("name", "lat_deg", "lon_deg")
        if key.startswith("regions."):
            return field_name(key) not in (
                "share",
                "backoff_db",
                "class_shares",
                "points",
                "power_control_db",
                "spacing_km",
            )
        return not key.startswith(("satellite.", "victim.")) and super().reveals_place(key)

    def level_keys(self) -> dict[str, str]:
        return {"relative_to": self.scenario.relative_to}

    def optimum_panel(self, result: Evaluated) -> Panel | None:
        """Back-offs get the map where they differ from place to place."""
        backoffs_db = np.asarray(_backoffs_db(self.scenario))
        if np.ptp(backoffs_db) <= 1e-6:
            return self.panel(result)
        points, _ = jax.device_get(points_and_shares(self.scenario))
        title = "All back-offs together, at the optimum"
        worst = type(self)(result.worst_entry()[0])
        panel = Map(title, points.lat_deg, points.lon_deg, backoffs_db, "Back-off (dB)")
        panel = panel._replace(is_surface=~self.scenario.is_site())
        if self.scenario.beams:
            return worst.under_beam(
                self.with_beam_names(panel, backoffs_db, "{:.1f} dB", "mean back-off")
            )
        sites = np.flatnonzero(self.scenario.is_site())
        names, deepest = site_names(self.scenario), np.argsort(-backoffs_db[sites])[:NAMED_ON_A_MAP]
        named = [
            Places(points.lat_deg[sites[at]], points.lon_deg[sites[at]], names[at])
            for at in deepest
        ]
        return worst.under_beam(panel._replace(named=named, named_label="Greatest back-offs"))

    def names_along(self, axis: str) -> list[str]:
        names = [terminal.name for terminal in self.scenario.terminals]
        return (
            [name or f"class {at}" for at, name in enumerate(names)]
            if axis == EIRP.axis and any(names)
            else []
        )

    def entry_noun(self) -> str:
        return "neighbour"

    def entry_axis(self) -> EntryAxis:
        satellite, victim = self.scenario.satellite, self.scenario.victim
        centre_deg = (float(satellite.longitude_deg) + 180) % 360 - 180
        east_deg = (np.asarray(victim.longitude_deg) - centre_deg + 180) % 360 - 180
        return EntryAxis(
            "Longitude on the arc (° east)",
            np.broadcast_to(centre_deg + east_deg, victim.count()),
            [(centre_deg, satellite.name or "The network's satellite")],
        )

    def entry_name(self) -> str:
        return self.scenario.victim.name or ""

    def with_worst_sites(self, panel: Map, result: Evaluated) -> Map:
        return with_site_names(panel, self.worst_sites(result, NAMED_ON_A_MAP), "Worst sites")

    def with_beam_names(
        self, panel: Map, values: np.ndarray, form: str, words: str, *, is_mean: bool = True
    ) -> Map:
        """Names the beams with the greatest mean or sum of their points' `values`."""
        population, beams = jax.device_get(_population(self.scenario)), self.scenario.beams

        def totals(of_points: np.ndarray) -> np.ndarray:
            return np.bincount(population.beam, of_points, len(beams))

        shares = totals(population.share)
        weight = population.share / np.where(shares > 0, shares, 1)[population.beam]
        first_deg = population.points.lon_deg[0]
        lon_deg = first_deg + totals(
            weight * ((population.points.lon_deg - first_deg + 180) % 360 - 180)
        )
        lat_deg, found = (
            totals(weight * population.points.lat_deg),
            totals(values * (weight if is_mean else 1)),
        )
        shown = [at for at in np.argsort(-found) if shares[at] > 0][:_BEAMS_ON_A_MAP]
        named = [
            Places(lat_deg[at], lon_deg[at], f"{beams[at].name}: {form.format(found[at])}")
            for at in shown
        ]
        which = "Beams" if len(beams) <= _BEAMS_ON_A_MAP else f"{len(shown)} of {len(beams)} beams"
        return panel._replace(named=named, named_label=f"{which}, by {words}")

    def under_beam(self, panel: Map) -> Map:
        """With the victim's beam centre and its contours."""
        victim, gain_db = self.scenario.victim, functools.partial(_relative_gain_db, self.scenario)
        label = f"Beam centre of {victim.name or 'the victim'}"
        centre = Places(victim.beam_lat_deg, victim.beam_lon_deg, label, "cross")
        return panel._replace(
            marks=[*panel.marks, centre],
            contours=Contours(gain_db, _CONTOURS_DB, "Its gain, relative to the peak"),
            centre_lon_deg=float(victim.longitude_deg),
        )


@jax.jit
def _population(scenario: Uplink) -> Population:
    return population_of(in_common_float(scenario))


def points_and_shares(scenario: Uplink) -> tuple[Points, Array]:
    population = _population(scenario)
    return population.points, population.share


@jax.jit
def _backoffs_db(scenario: Uplink) -> Array:
    return in_common_float(scenario).mean_backoff_db()


@jax.jit
def _relative_gain_db(scenario: Uplink, lat_deg: Array, lon_deg: Array) -> Array:
    """NaN beyond the victim's horizon."""
    scenario = in_common_float(scenario)
    beam, ground = scenario.victim.beam(scenario.frequency_ghz), ground_at(lat_deg, lon_deg)
    gain_db = beam.gain_dbi(ground.position_km) - beam.peak_dbi
    return jnp.where(ground.sees(beam.satellite_km), gain_db, jnp.nan)
