"""One constellation into another, whose dish tracks (47 CFR 25.261)."""

from jaxint.models.ngso_sharing.scenario import NgsoSharing, TrackingStation

__all__ = ["NgsoSharing", "TrackingStation"]
