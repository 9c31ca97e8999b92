"""A heading's unit is converted however it is spelt, or else refused by name."""

import math

import numpy as np
import pytest

import jaxint
from jaxint.files.sweeps.rows import rows_axis
from jaxint.models import Flux
from jaxint.radio import Antenna, EirpTable
from tests.files.saved import written
from tests.links import degraded, hop
from tests.networks import network, sites


def db(ratio):
    return 10 * math.log10(ratio)


def eirps(tmp_path, heading, cell="-16", above="", **keys):
    text = f'{above}nadir angle;"{heading}"\n0;{cell}\n'
    return EirpTable(file=written(tmp_path, text), **keys).eirps_dbw_hz


def flux(tmp_path, heading, cell="-128", **keys):
    return Flux(file=written(tmp_path, f'"{heading}";az;el;p\n{cell};180;0;1\n'), **keys)


def links(tmp_path, text, **changes):
    changes = {f"link.{key}": value for key, value in changes.items()}
    file = {"link.file": written(tmp_path, text), "link.eirp_dbw": None}
    return jaxint.load(degraded(file | changes)).link


@pytest.mark.parametrize(
    ("heading", "watts", "hertz"),
    [
        *((h, 1, 1) for h in ("eirp", "EIRP density", "eirp_dbw_hz", "e.i.r.p. [dB(W/Hz)]")),
        *((h, 1, 1) for h in ("EIRP dBW Hz-1", "EIRP at 12 GHz (dBW/Hz)", "EIRPdBWHz")),
        *((h, 1e-3, 1) for h in ("eirp_dbm_hz", "EIRP dBmHz", "EIRP, dB(mW/Hz)", "EIRP dBmW/Hz")),
        *((h, 1, 4e3) for h in ("eirp_dbw_4khz", "EIRP (dBW/4 kHz)", "eirp_4khz_dbw")),
        *((h, 1, 4e3) for h in ("EIRP dBW in 4 kHz", "EIRP (dBW) @ 4kHz", "eirpdbw4khz")),
        *((h, 1, 4e3) for h in ("EIRP dBW/4000 Hz", "EIRP dBW/0.004 MHz", "EIRP dBW/(4-kHz)")),
        *((h, 1, 1e6) for h in ("eirp_dbw_mhz", "EIRP per MHz (dBW)", "EIRP/MHz", "eirp_dbwmhz")),
        *((h, 1, 1e6) for h in ("eirpDbwPerMhz", "EIRP dBW·MHz⁻¹", "EIRP, dBW per megahertz")),
        *((h, 1, 1e6) for h in ("PIRE (dBW/1 MHz)", "Peak EIRP density (dBW/MHz)")),
        *((h, 1, 12.5e3) for h in ("EIRP dBW/12,5 kHz", "eirp_dbw_12p5khz")),
        ("EIRP (dBm/100kHz)", 1e-3, 1e5),
        ("eirp_dbm_mhz", 1e-3, 1e6),
        ("eirp_dbmmhz", 1e-3, 1e6),
        ("EIRP dBW/250MHz", 1, 250e6),
        ("EIRP (dBW/GHz)", 1, 1e9),
    ],
)
def test_a_density_in_any_bandwidth(tmp_path, heading, watts, hertz):
    assert eirps(tmp_path, heading) == pytest.approx([-16 + db(watts / hertz)])


@pytest.mark.parametrize(
    "heading",
    [
        *("eirp_dbw", "EIRP (dBW)", "eirp_dbm", "EIRP density dBW", "eirp_dbw_12ghz"),
        *("eirp_w_hz", "EIRP (mW/MHz)", "eirp_watts", "eirp_kw", "eirp_linear", "eirp_dbuv"),
        *("eirp_dbw_m2_hz", "EIRP dBW/Hz/K", "EIRP dBW/Hz/sr", "eirp_dbc_hz", "EIRP (units)"),
        *("EIRP dBW/.5MHz", "EIRP dBµV", "EIRP дБВт/МГц", "eirp_dbw_thz"),
        *("eirp_dbw_4k", "eirp_dbw_1_5mhz", "EIRP dBW/1,000 kHz", "EIRP dBW/1e6 Hz"),
        *("EIRP dBW/1 024 kHz", "EIRP dBW 900 MHz", "EIRP dBW/0 Hz", "EIRP dBW/channel"),
        *("EIRP (D Bm/Mhz)", "EIRP (units per MHz)", "EIRP (dB)"),
    ],
)
def test_what_is_no_known_density_is_refused_by_name(tmp_path, heading):
    with pytest.raises(jaxint.InputError) as refusal:
        eirps(tmp_path, heading)
    assert f'sites.csv: the unit of "{heading}"' in str(refusal.value)


def test_the_unit_may_stand_below_the_heading_or_beside_the_number(tmp_path):
    per_4_khz = pytest.approx([-16 - db(4e3)])
    assert eirps(tmp_path, "eirp", "-16 dBW/4kHz") == per_4_khz
    assert eirps(tmp_path, "eirp_dbw_hz", "14 dBm/4 kHz") == per_4_khz
    assert eirps(tmp_path, "sent_dbw_4khz", eirp_column=2) == per_4_khz
    path = written(tmp_path, "angle,eirp\ndeg,dB(W/4 kHz)\n0,-16\n")
    assert EirpTable(file=path).eirps_dbw_hz == per_4_khz
    with pytest.raises(jaxint.InputError, match=r'row 2: e.i.r.p. "-16 dBW" is not'):
        eirps(tmp_path, "eirp", "-16 dBW")
    with pytest.warns(jaxint.InputWarning, match="names two units"):
        assert eirps(tmp_path, "eirp_dbw_hz [dBW/4kHz]") == per_4_khz
    with pytest.warns(jaxint.InputWarning, match="the unit in row 1 is not read"):
        assert eirps(tmp_path, "eirp", above="# All in dBW/4kHz\n") == [-16]
    assert eirps(tmp_path, "eirp", above="# All in dBW/Hz\n") == [-16]


@pytest.mark.parametrize(
    ("heading", "watts", "khz"),
    [
        *((h, 1, None) for h in ("pfd", "Flux density (dBW/m²)", "pfd_dbw_m2", "PFD dBW/m^2")),
        *((h, 1e-3, None) for h in ("pfd_dbm_m2", "PFD dB(mW/m2)", "pfd_dbmm2")),
        *((h, 1, 1000) for h in ("pfd_dbw_m2_mhz", "PFD [dB(W/(m²·MHz))]", "pfd_dbwm2mhz")),
        *((h, 1, 1000) for h in ("PFD dBW/MHz/m2", "PFD dBW m-2 MHz-1", "PFD (dBW/sq m/MHz)")),
        *((h, 1, 1000) for h in ("pfd_1mhz", "pfdMHz", "PFD in 1 MHz (dBW/m2)", "pfd_dbw_m2_1mhz")),
        *((h, 1, 4) for h in ("PFD dBW/m2/4kHz", "pfd_dbwm24khz", "pfd dB(W/m2) in 4 kHz")),
        ("Power flux density, dB(W/(m2*40 kHz))", 1, 40),
        ("pfd_dbm_m2_hz", 1e-3, 1e-3),
    ],
)
@pytest.mark.filterwarnings("ignore:reference_bandwidth_khz. 0.001 is outside")
def test_a_flux_density_keeps_its_reference_bandwidth(tmp_path, heading, watts, khz):
    found = flux(tmp_path, heading)
    assert found.pfd_dbw_m2 == pytest.approx([-128 + db(watts)])
    assert found.reference_bandwidth_khz == pytest.approx(khz)


@pytest.mark.parametrize(
    "heading",
    ["pfd_w_m2", "pfd_dbw_cm2", "PFD dBuV/m", "pfd_dbm2", "Spectral pfd", "pfd_40k", "pfd dBW/m"],
)
def test_what_is_no_known_flux_density_is_refused(tmp_path, heading):
    with pytest.raises(jaxint.InputError, match="does not suit the flux density"):
        flux(tmp_path, heading)


def test_a_bandwidth_above_the_header_is_named(tmp_path):
    path = written(tmp_path, "Reference bandwidth: 1 MHz\npfd (dBW/m2),az,el,p\n-128,180,0,1\n")
    with pytest.warns(jaxint.InputWarning, match="the unit in row 1 is not read"):
        Flux(file=path)
    assert links(tmp_path, "Carriers of 36 MHz\neirp\n52\n").eirp_dbw == [52]


def test_a_reference_bandwidth_in_both_places_counts_once(tmp_path):
    assert flux(tmp_path, "pfd_dbw_m2_mhz", reference_bandwidth_khz=1000).pfd_dbw_m2 == [-128]
    with pytest.warns(jaxint.InputWarning, match="states another, and is converted"):
        found = flux(tmp_path, "pfd_dbw_m2_mhz", reference_bandwidth_khz=4)
    assert found.pfd_dbw_m2 == pytest.approx([-128 - db(250)])
    found = flux(tmp_path, "pfd_dbw_m2_mhz", "-150 dBW/m2/4kHz")
    assert found.pfd_dbw_m2 == pytest.approx([-150 + db(250)])
    with pytest.raises(jaxint.InputError, match="row 2: flux density"):
        flux(tmp_path, "pfd", "-150 dBW/m2/4kHz")


def test_a_links_density_is_taken_over_its_own_bandwidth(tmp_path):
    text = "EIRP (dBm/MHz),Bandwidth (MHz)\n64,36\n66,54\n"
    found = links(tmp_path, text, bandwidth_khz=None)
    assert found.eirp_dbw == pytest.approx([34 + db(36), 36 + db(54)])
    found = links(tmp_path, "eirp_dbw_4khz\n10\n", bandwidth_khz=36_000)
    assert found.eirp_dbw == pytest.approx([10 + db(9000)])
    with pytest.raises(jaxint.InputError, match="does not suit the eirp_dbw"):
        links(tmp_path, "EIRP density\n34\n")


def test_a_neighbours_carrier_and_a_hops_noise_may_be_densities(tmp_path):
    text = "carrier_eirp_dbw_hz,carrier_bandwidth_khz,G/T (dB/K)\n-5,2000,3\n"
    changes = {"victim.file": written(tmp_path, text), "victim.noise_temperature_k": None}
    victim = jaxint.load(network(changes, regions=[sites(20)])).victim
    assert victim.carrier_eirp_dbw == pytest.approx([-5 + db(2e6)])
    changes = {"link.file": written(tmp_path, "Noise (dBm/MHz)\n-110\n"), "link.noise_dbw": None}
    link = jaxint.load(hop(changes | {"link.bandwidth_mhz": 28})).link
    assert link.noise_dbw == pytest.approx([-140 + db(28)])
    with pytest.raises(jaxint.InputError, match=r"is a density, so it needs .* link.bandwidth_mhz"):
        jaxint.load(hop(changes | {"link.bandwidth_mhz": None}))


def test_interference_as_a_density_is_taken_over_the_receivers_bandwidth(tmp_path):
    interference = {"file": written(tmp_path, "level_dbw_mhz,p\n-150,1\n")}
    found = jaxint.load(hop({"link.bandwidth_mhz": 28}, interference=interference)).interference
    assert found.levels_dbw == pytest.approx([-150 + db(28)])
    with pytest.raises(jaxint.InputError, match=r"link\.bandwidth_mhz for all links"):
        jaxint.load(hop({"link.bandwidth_mhz": [28, 56]}, interference=interference))


@pytest.mark.parametrize(
    ("key", "heading"),
    [
        ("threshold_db", "threshold_dbm"),
        ("threshold_db", "Threshold dB-Hz"),
        ("noise_temperature_k", "noise_temperature_dbk"),
        ("noise_temperature_k", "Noise temperature C"),
        ("peak_gain_dbi", "peak_gain_linear"),
        ("bandwidth_khz", "bandwidth_mbaud"),
        ("frequency_ghz", "frequency_thz"),
    ],
)
def test_any_other_foreign_unit_is_refused_without_brackets_too(tmp_path, key, heading):
    with pytest.raises(jaxint.InputError, match=f'the unit of "{heading}"'):
        links(tmp_path, f"eirp,{heading}\n50,9\n", **{key: None})


def test_a_relative_pattern_may_be_in_any_decibels(tmp_path):
    path = written(tmp_path, "angle,power_dbm\n0,-20\n180,-60\n")
    assert np.diff(Antenna(file=path, peak_gain_dbi=30).gains_dbi) == [-40]
    with pytest.raises(jaxint.InputError, match='the unit of "power_mw"'):
        Antenna(file=written(tmp_path, "angle,power_mw\n0,9\n180,1\n"), peak_gain_dbi=30)


def test_a_column_that_is_picked_for_a_sweep_is_converted(tmp_path):
    path = written(tmp_path, "Noise (dBm),Carrier (MHz)\n-100,6175\n")
    rows = {"file": path, "link.noise_dbw_column": 1, "frequency_ghz_column": 2}
    values = rows_axis(jaxint.load(hop()), rows).columns()
    assert (values["link.noise_dbw"], values["frequency_ghz"]) == ([-130], [6.175])
