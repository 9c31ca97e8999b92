"""Invented filings, as XML, and scenarios that use them."""

import numpy as np

BY_ALPHA = 'type="alpha_deltaLongitude" a_name="latitude" b_name="alpha" c_name="deltaLongitude"'
BY_AZIMUTH = 'type="azimuth_elevation" a_name="latitude" b_name="azimuth" c_name="elevation"'
BAND = 'low_freq_mhz="10700" high_freq_mhz="12750"'


def filing(*parts):
    lines = ['<?xml version="1.0"?>', '<satellite_system ntc_id="7" sat_name="A &amp; B">', *parts]
    return "\n".join([*lines, "</satellite_system>", ""])


def mask_element(tables, header=f'mask_id="3" {BAND} {BY_ALPHA}'):
    """`tables` nests dictionaries by a, b and c."""
    lines = [f"<pfd_mask {header}>"]
    for a, table in tables.items():
        lines.append(f'<by_a a="{a}">')
        for b, row in table.items():
            cells = "".join(f'<pfd c="{c}">{pfd}</pfd>' for c, pfd in row.items())
            lines.append(f'<by_b b="{b}">{cells}</by_b>')
        lines.append("</by_a>")
    return "\n".join([*lines, "</pfd_mask>"])


def lopsided_tables(seed, rows=5):
    """Sparse, in no order, with no symmetry, and on another grid at each latitude."""
    random = np.random.default_rng(seed)

    def angles(count, most):
        return [most, -most, *random.uniform(-most, most, count).round(1)]

    return {
        a: {
            b: {c: round(random.uniform(-175, -150), 1) for c in angles(random.integers(3), 25)}
            for b in angles(random.integers(1, rows), 50)
        }
        for a in (30, -45, -25, 0, 47)
    }


PARAMETERS = f"""<non_gso_operating_parameters param_id="2" {BAND} es_lat_max="+90">
<min_exclude c="0">
<exclusion_zone_angle a="-60">3</exclusion_zone_angle>
<exclusion_zone_angle a="0">12</exclusion_zone_angle>
<exclusion_zone_angle a="50">7</exclusion_zone_angle>
</min_exclude>
<max_co_freq a="-40">1</max_co_freq>
<max_co_freq a="10">0</max_co_freq>
<max_co_freq a="30">3</max_co_freq>
<min_duration a="0">0</min_duration>
<min_elev a="-30"><elev_angle b="0">30</elev_angle><elev_angle b="360">30</elev_angle></min_elev>
<min_elev a="40">
<elev_angle b="0">10</elev_angle><elev_angle b="100">45</elev_angle>
<elev_angle b="360">10</elev_angle>
</min_elev>
</non_gso_operating_parameters>"""
POLAR = {"altitude_km": 1200, "inclination_deg": 87, "count": 240, "planes": 12, "walker": "star"}


def named(path, *parts):
    """The key that names a new file of these elements."""
    path.write_text(filing(*parts))
    return {"file": str(path)}


def epfd_keys(constellation, station=None, **top):
    place = {"lat_deg": 38.0, "lon_deg": 170.0, "gso_longitude_deg": -160.0}
    return {
        "model": "ngso-downlink",
        "method": "long-run",
        "frequency_ghz": 11.7,
        "quantity": "epfd",
        "constellation": POLAR | constellation,
        "station": place | {"antenna": {"pattern": "S.1428", "diameter_m": 0.6}} | (station or {}),
        **top,
    }
