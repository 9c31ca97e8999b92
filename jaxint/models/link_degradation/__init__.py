"""Throughput loss and unavailability of a downlink, under rain and interference."""

from jaxint.models.link_degradation.criteria import Criteria
from jaxint.models.link_degradation.efficiency import Modcods
from jaxint.models.link_degradation.interference import Interference
from jaxint.models.link_degradation.links import Link
from jaxint.models.link_degradation.scenario import LinkDegradation

__all__ = ["Criteria", "Interference", "Link", "LinkDegradation", "Modcods"]
