import numpy as np
import pytest

import jaxint
from jaxint.studies.evaluating import evaluate
from jaxint.views.plots import result_figure
from reference.vsat_uplink import exceedance_percent
from tests.networks import network


@pytest.mark.thorough
def test_the_picture_shows_the_curve_the_limits_and_who_contributes():
    region = {"lat_deg": [-20.0, -11.7, -5.0], "lon_deg": [-42.0, -54.9, -45.0]}
    keys = network(regions=[region])
    curve_axes, map_axes, _ = result_figure(evaluate(jaxint.load(keys), with_drawing=True)).axes

    levels_db, percent = curve_axes.lines[0].get_xydata()[40:160:30].T
    np.testing.assert_allclose(percent, exceedance_percent(keys, levels_db), rtol=0.005)
    assert curve_axes.get_yscale() == "log"
    marked = [
        line.get_xydata().tolist() for line in curve_axes.lines if "Limit" in line.get_label()
    ]
    assert marked == [[[-2, 20]], [[2, 0.1]]]

    dots, contours = map_axes.collections
    np.testing.assert_allclose(dots.get_offsets()[dots.get_array().argmax()], [-54.9, -11.7])
    assert -3 in contours.levels
