"""A place's rain, from ITU's maps (P.837-7, P.839-4, P.1511-2) as the `itur` package ships them."""

import functools
import warnings
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxint.files.sources.source import Asked
from jaxint.models.file_kinds import RainMaps
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.records import field_faults, keys_of
from jaxint.parameters.rules import Choice

_FITTED_PERCENT = (0.001, 0.002, 0.003, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0)
_FIT = ("rain_median_mm_h", "rain_log_sigma")
_PLACE_KEYS = ("lat_deg", "lon_deg", "height_m", "climate_lat_deg", "climate_lon_deg")


def rain_from_maps(declared: RainMaps, asked: Asked) -> dict[str, Any]:
    """The rain that is needed and that a record's keys lack, if they give its place or places."""
    keys, place = asked.keys, asked.place
    missing = {k: declared.quantities[k] for k in _needed(declared, asked) if k not in keys}
    fields = keys_of(asked.kind)
    given = {
        key: fields[key].metadata["rule"].convert(keys[key])
        for key in _PLACE_KEYS
        if key in keys and key in fields
    }
    lat_deg, lon_deg = (given.get(f"climate_{key}", given.get(key)) for key in _PLACE_KEYS[:2])
    if not missing or lat_deg is None or lon_deg is None or any(field_faults(asked.kind, given)):
        return {}
    if len({np.size(value) for value in given.values() if np.ndim(value)}) > 1:
        # The record reports lists of unequal length.
        return {}
    if len(fit := [key for key, quantity in missing.items() if quantity in _FIT]) == 1:
        cause = "missing: the median and its deviation are one fit, so give both or neither."
        raise InputError(Fault(f"{place}.{fit[0]}", cause))
    try:
        _maps()
    except ImportError:
        install = 'install the "climate" extra from the checkout: pip install ".[climate]"'
        cause = (
            f"ITU's rain maps are not installed. Either {install}, or give {', '.join(missing)}."
        )
        raise InputError(Fault(place, cause)) from None
    found = {"climate_lat_deg": lat_deg, "climate_lon_deg": lon_deg}
    # One site a call: given several, itur adds them together.
    read = np.vectorize(_mapped, otypes=[float])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for key, quantity in missing.items():
            values = read(quantity, lat_deg, lon_deg, given.get("height_m"))
            found[key] = values if values.ndim else float(values)
    return {key: value for key, value in found.items() if key in fields and key not in keys}


def _needed(declared: RainMaps, asked: Asked) -> Iterable[str]:
    if (by_method := declared.by_method) is None:
        return declared.quantities
    method = asked.inputs.keys.get("method", next(iter(by_method)))
    return by_method.get(str(Choice(tuple(by_method)).convert(method)), ())


@functools.lru_cache(4096)
def _mapped(quantity: str, lat_deg: float, lon_deg: float, height_m: float | None) -> float:
    maps, at = _maps(), (float(lat_deg), float(lon_deg))
    match quantity:
        case "height_m":
            return 1000 * _number(maps.itu1511.topographic_altitude(*at))
        case "rain_altitude_km":
            return _number(maps.itu839.rain_height(*at))
        case "rain_height_km":
            height_m = _mapped("height_m", *at, None) if height_m is None else height_m
            return max(_mapped("rain_altitude_km", *at, None) - height_m / 1000, 0)
        case "rain_001_mm_h":
            return _number(maps.itu837.rainfall_rate(*at, 0.01))
        case "rain_percent":
            return _number(maps.itu837.rainfall_probability(*at))
        case _ if quantity in _FIT:
            return _lognormal_rain(*at)[_FIT.index(quantity)]
    raise TypeError(f'the rain maps have no quantity "{quantity}".')


def _maps() -> Any:
    # Importing itur would switch off NumPy's warning of a division by zero for the whole process.
    with np.errstate(), warnings.catch_warnings(action="ignore"):
        import itur.models.itu837
        import itur.models.itu839
        import itur.models.itu1511
    return itur.models


def _number(quantity: Any) -> float:
    return float(np.ravel(quantity.value)[0])


@functools.lru_cache(256)
def _lognormal_rain(lat_deg: float, lon_deg: float) -> tuple[float, float]:
    """The median and the log deviation of a line through P.837's rates from 0.001 to 1 %."""
    rain = _maps().itu837
    rates_mm_h = {p: _number(rain.rainfall_rate(lat_deg, lon_deg, p)) for p in _FITTED_PERCENT}
    wet = {-NormalDist().inv_cdf(p / 100): rate for p, rate in rates_mm_h.items() if rate > 1e-3}
    if len(wet) < 2:
        return 0.0, 1.0
    deviates, logs = np.array(list(wet)), np.log(list(wet.values()))
    # Where it hardly rains the line is nearly upright; it is held to what the model takes.
    log_sigma = min(np.polyfit(deviates, logs, 1)[0], 5.0)
    return float(np.exp(np.mean(logs - log_sigma * deviates))), float(log_sigma)
