"""The scenarios in each model's `examples/`. Each is one file that refers to no other."""

from collections.abc import Iterable
from importlib import import_module, resources
from importlib.resources.abc import Traversable

from jaxint.models.folders import built_in_folders, model_names
from jaxint.parameters.errors import Fault, InputError, suggest, warn


def example_texts() -> dict[str, str]:
    return _texts_of(model_names())


def example_text(name: str) -> str:
    # No plugin is imported for a built-in example.
    if name not in (texts := _texts_of(built_in_folders())):
        texts = example_texts()
    if name not in texts:
        raise InputError(Fault(name, f"no such example. {suggest(name, texts)}"))
    return texts[name]


def _folder_of(model: str) -> Traversable | None:
    """A plugin that is a single module has no folder."""
    if model in built_in_folders():
        return built_in_folders()[model]
    # It imports JAX, which the built-in examples do not wait for.
    from jaxint.models.registry import description_named

    package = import_module(description_named(model).__module__).__package__
    return resources.files(package) if package else None


def _texts_of(models: Iterable[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for model in models:
        try:
            folder = _folder_of(model)
        except InputError as error:
            warn("", f"{error} Its examples are left out.")
            continue
        if folder is not None and (folder / "examples").is_dir():
            for file in (folder / "examples").iterdir():
                if file.name.endswith(".toml"):
                    texts.setdefault(file.name.removesuffix(".toml"), file.read_text("utf-8"))
    return dict(sorted(texts.items()))
