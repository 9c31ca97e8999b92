"""The scenarios in each model's `examples/`. Each is one file that refers to no other."""

from collections.abc import Iterable

from jaxint.models.registry import built_in_folders, model_folder, model_names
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


def _texts_of(models: Iterable[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for model in models:
        try:
            folder = model_folder(model)
        except InputError as error:
            warn("", f"{error} Its examples are left out.")
            continue
        if folder is not None and (folder / "examples").is_dir():
            for file in (folder / "examples").iterdir():
                if file.name.endswith(".toml"):
                    texts.setdefault(file.name.removesuffix(".toml"), file.read_text("utf-8"))
    return dict(sorted(texts.items()))
