"""Antenna patterns, emission masks, geometry and regions. Every function broadcasts."""

from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.gains import (
    aperture_dbi,
    f699_dbi,
    f1245_dbi,
    s465_dbi,
    s580_dbi,
    s672_dbi,
    s1428_dbi,
    table_dbi,
)
from jaxint.radio.geometry import gso_look_angles
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.masks import mask_dbw_hz
from jaxint.radio.regions import Area, Disc, SiteList

__all__ = [
    "Antenna",
    "Area",
    "Disc",
    "SiteList",
    "aperture_dbi",
    "f699_dbi",
    "f1245_dbi",
    "free_space_loss_db",
    "gso_look_angles",
    "mask_dbw_hz",
    "noise_dbw_hz",
    "s465_dbi",
    "s580_dbi",
    "s672_dbi",
    "s1428_dbi",
    "table_dbi",
]
