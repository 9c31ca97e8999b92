from pathlib import Path

from jaxint.cli.options import Settings
from jaxint.cli.startup import configure_jax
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
    if out.suffix.lower() != ".csv":
        raise InputError(Fault(f"--out {out}", "expected the name of a .csv file."))
    configure_jax(64)
    from jaxint.files.scenarios import load_with
    from jaxint.files.sites import write_sites
    from jaxint.models.registry import describe

    scenario, inputs = load_with(file, settings or [])
    if (points := describe(scenario).disclosure()) is None:
        cause = f'"{scenario.model}" has no grid to disclose.'
        raise InputError(Fault(f"{file}: model", cause))
    inputs.refuse_to_overwrite(out)
    write_sites(points, out)
    print(f"Grid points written to {out}: {points.point_count()}")
