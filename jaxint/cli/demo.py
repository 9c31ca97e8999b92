from pathlib import Path

import jaxint
from jaxint.cli.outputs import attempts
from jaxint.cli.startup import started
from jaxint.files.text import check_writable, read_text, write_text
from jaxint.parameters.errors import Fault, InputError

_STUDY, _ONE_NEIGHBOUR = "vsat-uplink-arc", "vsat-uplink"
_KEY = "sites.backoff_db"


def demo(*, out: Path = Path("jaxint-demo")) -> int:
    """Run an embedded VSAT network against its neighbours, and find the power map that clears them.

    Parameters
    ----------
    out
        The folder for the scenarios and the picture.
    """
    from jaxint.files.examples import example_text

    texts = {out / f"{name}.toml": example_text(name) for name in (_STUDY, _ONE_NEIGHBOUR)}
    for path, text in texts.items():
        if path.exists() and read_text(path) != text:
            cause = "it differs from the example, so it is left alone."
            raise InputError(Fault(str(path), f"{cause} Move it, or choose another --out."))
    (study, simpler), picture = texts, out / f"{_ONE_NEIGHBOUR}.png"
    check_writable(picture)
    for path, text in texts.items():
        write_text(path, text)
    with started(64) as progress, attempts() as files:
        from jaxint.cli.solving import steps_shown_in
        from jaxint.views.terminal import print_verdicts

        with progress.stage("Evaluating"):
            scenario = jaxint.load(study)
            before = jaxint.evaluate(scenario)
        print(f"{scenario.title}\n")
        print_verdicts(before)
        print("\nFinding each site's least back-off.", flush=True)
        with progress.stage("Optimising"):
            best = jaxint.optimise(
                scenario, minimise=_KEY, progress=steps_shown_in(progress, "sqp")
            )
        with progress.stage("Drawing"):
            files.write(picture, lambda path: jaxint.plot(best, path, scenario=scenario))
        # Every level falls dB for dB with a back-off that all sites share.
        shared_db = -min(verdict.margin_db for verdict in before.verdicts)
        print(
            f"\nPicture:       {picture}\nScenario:      {study}\nOne neighbour: {simpler}\n"
            f"Try:           jaxint optimise {study} --minimise {_KEY} --sites sites.xlsx\n\n"
            f"The power map clears every neighbour with {best.objective:.2f} dB on average.\n"
            f"The least back-off that meets every limit is {shared_db:.2f} dB "
            "if all sites share it."
        )
    return 0
