"""Every export can be used from its docstring alone."""

import inspect
import re

import pytest

import jaxint

EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (jaxint, jaxint.models, jaxint.radio, jaxint.testing)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", EXPORTS)
def test_it_explains_every_argument_and_its_result(name):
    export = EXPORTS[name]
    text = inspect.cleandoc(export.__doc__)
    assert text.splitlines()[0].endswith("."), "It needs a summary of one sentence."
    if inspect.isclass(export) and issubclass(export, Exception):
        return
    signature = inspect.signature(export)
    explained = re.findall(r"^    \**(\w+(?:, \w+)*): [^\s(]", text, re.M)
    assert set(signature.parameters) <= set(", ".join(explained).split(", "))
    if not inspect.isclass(export) and signature.return_annotation is not None:
        assert "\nReturns:\n" in text
