import json as json_module


def keys(model: str, /, *, json: bool = False) -> None:
    """List every key of a model, with its unit, default, range and meaning.

    Parameters
    ----------
    model
        The model's name, such as vsat-uplink.
    json
        Print a JSON list with an object for each key.
    """
    from jaxint.files.catalogue import keys_under
    from jaxint.models.registry import scenario_type

    found = keys_under(scenario_type(model))
    if json:
        print(json_module.dumps([key._asdict() for key in found], indent=1))
        return
    for key in found:
        facts = {
            "unit": key.unit,
            "default": "" if key.default is None else json_module.dumps(key.default),
            "range": key.range,
            "usually": key.usual_range,
        }
        stated = ["required"] * key.required
        stated += [f"{name} {fact}" for name, fact in facts.items() if fact]
        print(f"{key.key}  ({'; '.join(stated)})" if stated else key.key)
        print(f"    {key.meaning}")
