"""Antennas, masks, geometry, regions, orbits and propagation. Every function broadcasts."""

from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.gains import (
    aperture_dbi,
    f699_dbi,
    f1245_dbi,
    s465_dbi,
    s580_dbi,
    s672_dbi,
    s1428_dbi,
    s1528_dbi,
    s1528_taylor_dbi,
    table_dbi,
)
from jaxint.radio.cells import Cell
from jaxint.radio.geometry import gso_look_angles
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.masks import mask_dbw_hz
from jaxint.radio.multipath.fades import p530_percent
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.eirp_tables import EirpTable
from jaxint.radio.orbits.operating_parameters import OperatingParameters
from jaxint.radio.orbits.pfd_masks import PfdMask
from jaxint.radio.orbits.shells import Shell
from jaxint.radio.orbits.wanted import Wanted
from jaxint.radio.rain.p618 import RainPath, p618_attenuation_db, p618_fading_percent
from jaxint.radio.rain.specific import p838_db_per_km
from jaxint.radio.rain.two_sites import p618_joint_percent, p1815_percent
from jaxint.radio.rain.uplinks import Rain
from jaxint.radio.regions import Area, Disc, SiteList

__all__ = [
    "Antenna",
    "Area",
    "Cell",
    "Constellation",
    "Disc",
    "EirpTable",
    "OperatingParameters",
    "PfdMask",
    "Rain",
    "RainPath",
    "Shell",
    "SiteList",
    "Wanted",
    "aperture_dbi",
    "f699_dbi",
    "f1245_dbi",
    "free_space_loss_db",
    "gso_look_angles",
    "mask_dbw_hz",
    "noise_dbw_hz",
    "p530_percent",
    "p618_attenuation_db",
    "p618_fading_percent",
    "p618_joint_percent",
    "p838_db_per_km",
    "p1815_percent",
    "s465_dbi",
    "s580_dbi",
    "s672_dbi",
    "s1428_dbi",
    "s1528_dbi",
    "s1528_taylor_dbi",
    "table_dbi",
]
