from pathlib import Path

from jaxint.cli.run import run
from jaxint.files.examples import example_text
from jaxint.files.text import read_text, written_whole
from jaxint.parameters.errors import Fault, InputError

_EXAMPLE = "vsat-uplink"


def demo(*, out: Path = Path("jaxint-demo")) -> int:
    """Run an embedded VSAT network against its limits, and draw it.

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
    with written_whole(scenario) as temporary:
        temporary.write_text(text, encoding="utf-8")
    status = run(scenario, plot=picture)
    print(f"\nPicture:  {picture}\nScenario: {scenario}")
    print(f"Try:      jaxint run {scenario} --set backoff_db=2")
    return status
