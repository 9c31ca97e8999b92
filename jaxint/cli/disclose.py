from dataclasses import replace
from pathlib import Path

import jaxint
from jaxint.cli.options import Settings
from jaxint.cli.outputs import checked_outputs
from jaxint.cli.startup import started
from jaxint.parameters.errors import InputError


def disclose(
    file: Path,
    /,
    *,
    out: Path,
    settings: Settings = None,
) -> None:
    """Write what another operator needs of a network, with grid points in place of its sites.

    Parameters
    ----------
    file
        A scenario that rounds its locations to a grid.
    out
        A .toml file, to which the receiver adds its own satellite; or a .csv file of the grid
        points alone. Neither holds a terminal's own location.
    settings
        KEY=VALUE in place of the file's own. May be repeated.
    """
    checked_outputs([out], [".csv", ".toml"])
    with started(64) as progress, progress.stage("Gridding"):
        from jaxint.files.scenarios import load_with

        scenario, inputs = load_with(file, settings or [])
        inputs.refuse_to_overwrite(out)
        try:
            points = jaxint.disclose(scenario, out)
        except InputError as error:
            faults = (
                replace(f, place=f"{file}: model") if f.place == "model" else f
                for f in error.faults
            )
            raise InputError(*faults) from None
    print(f"Grid points written to {out}: {points.point_count()}")
