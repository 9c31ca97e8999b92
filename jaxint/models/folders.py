"""The names of the models, which are found without importing JAX.

A folder of `jaxint/models/` with a `description.py` is a built-in model, named as the folder is,
with hyphens for underscores. Any other model comes from an entry point.
"""

import functools
from importlib import resources
from importlib.resources.abc import Traversable

from jaxint.parameters.plugins import MODELS, plugin_names


@functools.cache
def built_in_folders() -> dict[str, Traversable]:
    folders = resources.files("jaxint.models").iterdir()
    found = {f.name.replace("_", "-"): f for f in folders if (f / "description.py").is_file()}
    return dict(sorted(found.items()))


def model_names() -> list[str]:
    """The built-in models, then those of other packages."""
    return [*dict.fromkeys([*built_in_folders(), *plugin_names(MODELS)])]
