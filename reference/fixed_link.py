"""P.530's fades, and a hop's four criteria, vectorised over links and interference bins."""

import numpy as np
from scipy.optimize import elementwise

from reference import Floats, Keys


def _ten(exponent: Floats | float) -> Floats:
    return np.exp(np.log(10) * exponent)


def _shape(p0: Floats, join_db: Floats) -> Floats:
    slope = -20 * np.log10(-np.log1p(-p0 * _ten(-join_db / 10) / 100)) / join_db
    field = _ten(-join_db / 20)
    return (slope - 2) / ((1 + 0.3 * field) * _ten(-0.016 * join_db)) - 4.3 * (
        field + join_db / 800
    )


def level_hop_percent(keys: Keys, length_km: Floats) -> Floats:
    """P.530-7's p₀ for a level inland hop in the Americas, up to 400 m and 53° of latitude."""
    factor = 5e-7 * _ten((-3 - 1.7) / 10) * keys["link"]["gradient_percent"] ** 1.5
    return factor * length_km**3.6 * keys["frequency_ghz"] ** 0.89


def fade_percent(depth_db: Floats, p0: Floats, edition: int = 7) -> Floats:
    """Each branch is worked out only where it applies."""
    join_db = 25 + 1.2 * np.log10(p0)
    if edition == 7:
        join_db = np.where(_shape(p0, np.array(35.0)) > 0, 25.0, 35.0)
    far = -1.7 + 2 * np.log10(p0 / 0.01)
    q_s = -4.1 * np.log10(-np.log1p(-_ten((far - 10) / 3.5) / 58.21)) - 20.3
    a, p0, join_db, q_t, q_s, far = np.broadcast_arrays(
        depth_db, p0, join_db, _shape(p0, join_db), q_s, far
    )
    percent = p0 * _ten(-a / 10)

    in_range = (a >= 0) & (a < join_db)
    field = _ten(-(fade := a[in_range]) / 20)
    q_a = 2 + (1 + 0.3 * field) * _ten(-0.016 * fade) * (q_t[in_range] + 4.3 * (field + fade / 800))
    percent[in_range] = -100 * np.expm1(-_ten(-q_a * fade / 20))

    in_range = (a < 0) & (a >= -10)
    field = _ten(-(rise := -a[in_range]) / 20)
    q_e = 8 + (1 + 0.3 * field) * _ten(-0.035 * rise) * (q_s[in_range] + 12 * (field + rise / 800))
    percent[in_range] = 100 + 58.21 * np.expm1(-_ten(-q_e * rise / 20))

    in_range = a < -10
    percent[in_range] = 100 - _ten((far[in_range] + a[in_range]) / 3.5)
    return percent


def criteria_of(
    p0: Floats, margin_db: Floats, allowed_percent: Floats, over_noise_db: Floats, chances: Floats
) -> dict[str, Floats]:
    """The first three run along links; `over_noise_db` along links, then bins."""
    rises_db, links = 10 * np.log10(1 + _ten(over_noise_db / 10)), np.arange(len(p0))

    def outage(level_db: Floats, link: Floats) -> Floats:
        return fade_percent(level_db[:, None] - rises_db[link], p0[link, None]) @ chances

    def level_db(percent: Floats, quiet_db: Floats) -> Floats:
        return elementwise.find_root(
            lambda x, link, wanted: np.log(outage(x, link.astype(int)) / wanted),
            (quiet_db - 1e-3, quiet_db + rises_db.max(axis=1) + 1e-3),
            args=(links, percent),
            tolerances={"xatol": 1e-5},
        ).x

    quiet_db = elementwise.find_root(
        lambda x, occurrence, wanted: np.log(fade_percent(x, occurrence) / wanted),
        (0.0, 150.0),
        args=(p0, allowed_percent),
    ).x
    existing, reached = fade_percent(margin_db, p0), outage(margin_db, links)
    return {
        "outage_percent": reached,
        "outage_increase_percent": 100 * (reached / existing - 1),
        "margin_loss_at_reliability_db": level_db(allowed_percent, quiet_db) - quiet_db,
        "margin_loss_at_existing_margin_db": level_db(existing, margin_db) - margin_db,
    }
