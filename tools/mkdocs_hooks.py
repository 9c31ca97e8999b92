"""What MkDocs needs beyond docs/: the README as its first page, and the list of exports."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File

from jaxint.parameters.records import Record

ROOT = Path(__file__).resolve().parents[1]
_MODULES = ("jaxint", "jaxint.models", "jaxint.radio", "jaxint.plugins", "jaxint.testing")


def on_files(files: Any, config: Any) -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    readme = re.sub(r"]\((?!docs/|\w+:|#)", "](../", readme).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))


def on_page_markdown(markdown: str, **_: Any) -> str:
    # The site holds only docs/, so a link into the rest of the repository becomes its path.
    markdown = re.sub(r"\[([^]]*)]\(\.\./([^)]*)\)", _as_path, markdown)
    return markdown.replace("<!-- exports -->", "\n".join(map(_section, _MODULES)))


def _as_path(link: re.Match[str]) -> str:
    return link[1] if link[1].startswith("`") else f"{link[1]} (`{link[2]}`)"


def _section(name: str) -> str:
    module, lines = importlib.import_module(name), [f"## {name}\n"]
    for export in module.__all__:
        if not inspect.ismodule(found := getattr(module, export)):
            lines.append(f"::: {name}.{export}")
            if inspect.isclass(found) and issubclass(found, Record) and name != "jaxint.plugins":
                # Its other members are its fields, and methods that only jaxint calls.
                members = [member for member in ("from_frame",) if hasattr(found, member)]
                lines.append(f"    options: {{members: {members}, inherited_members: {members}}}")
    return "\n".join(lines) + "\n"


class RecordArguments(griffe.Extension):
    """Records and named tuples gain their arguments when the class is made, so they are run."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        if not cls.path.startswith(("jaxint.models.", "jaxint.radio.", "jaxint.studies.")):
            return
        found = getattr(importlib.import_module(cls.module.path), cls.name, None)
        if inspect.isclass(found) and issubclass(found, Record | tuple) and cls.docstring:
            cls.docstring = griffe.Docstring(inspect.cleandoc(found.__doc__ or ""), parser="google")
