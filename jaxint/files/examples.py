"""The scenarios that ship inside the package. Each is one file that refers to no other."""

from importlib import resources

from jaxint.parameters.errors import Fault, InputError, suggest


def example_texts() -> dict[str, str]:
    folders = resources.files("jaxint").joinpath("models").iterdir()
    files = [f for d in folders if (d / "examples").is_dir() for f in (d / "examples").iterdir()]
    texts = {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in files}
    return dict(sorted(texts.items()))


def example_text(name: str) -> str:
    texts = example_texts()
    if name not in texts:
        raise InputError(Fault(name, f"no such example. {suggest(name, texts)}"))
    return texts[name]
