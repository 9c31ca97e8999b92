from pathlib import Path

import jaxint
from jaxint.cli.run import run
from jaxint.files.examples import example_text
from jaxint.files.text import read_text, write_text
from jaxint.parameters.errors import Fault, InputError

_EXAMPLE = "vsat-uplink"


def demo(*, out: Path = Path("jaxint-demo")) -> int:
    """Run an embedded VSAT network against its I/N limits, draw it, and find its back-off.

    Parameters
    ----------
    out
        The folder for the scenario and its picture.
    """
    scenario, picture, text = (
        out / f"{_EXAMPLE}.toml",
        out / f"{_EXAMPLE}.png",
        example_text(_EXAMPLE),
    )
    if scenario.exists() and read_text(scenario) != text:
        cause = (
            "it differs from the example, so it is left alone. Move it, or choose another --out."
        )
        raise InputError(Fault(str(scenario), cause))
    write_text(scenario, text)
    status = run(scenario, plot=picture)
    print(f"\nPicture:  {picture}\nScenario: {scenario}")
    print(f"Try:      jaxint optimise {scenario} --minimise 'terminals.*.backoff_db'", flush=True)
    from jaxint.cli.solving import shown_progress

    with shown_progress() as progress:
        optimum = jaxint.optimise(jaxint.load(scenario), minimise="backoff_db", progress=progress)
    print(f"\nThe least back-off that meets every limit is {optimum.objective:.2f} dB.")
    return status
