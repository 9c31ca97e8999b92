from pathlib import Path

from jaxint.cli.options import Settings
from jaxint.cli.outputs import checked_outputs
from jaxint.cli.startup import started
from jaxint.parameters.errors import Fault, InputError


def disclose(
    file: Path,
    /,
    *,
    out: Path,
    settings: Settings = None,
) -> None:
    """Write a network's grid points, with their shares of time and mixes of classes.

    Parameters
    ----------
    file
        A scenario that rounds its locations to a grid.
    out
        The CSV file to write. It is a site list that holds no terminal's own location.
    settings
        KEY=VALUE in place of the file's own. May be repeated.
    """
    checked_outputs([out], [".csv"])
    with started(64) as progress, progress.stage("Gridding"):
        from jaxint.files.scenarios import load_with
        from jaxint.files.sites import write_sites
        from jaxint.models.registry import describe

        scenario, inputs = load_with(file, settings or [])
        inputs.refuse_to_overwrite(out)
        if (points := describe(scenario).disclosure()) is None:
            cause = f'"{scenario.model}" has no grid to disclose.'
            raise InputError(Fault(f"{file}: model", cause))
        write_sites(points, out)
    print(f"Grid points written to {out}: {points.point_count()}")
