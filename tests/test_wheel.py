"""The package, installed alone into an empty environment outside the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from jaxint.files.examples import example_texts

ROOT = Path(__file__).resolve().parents[1]
_PRINT_EXAMPLES = """
import json
from jaxint.files.examples import example_texts
print(json.dumps(example_texts()))
"""
_RUN_ALL = """
import sys
from jaxint.cli import main
sys.exit(max(main(["run", name, "--json"]) for name in sys.argv[1:]))
"""


@pytest.mark.thorough
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_holds_and_runs_its_examples(tmp_path, source, request):
    if source == "git":
        request.getfixturevalue("usual_compiler")
    environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}

    def run(*command):
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    pip, python = (sys.executable, "-m", "pip"), tmp_path / "env/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(*pip, "--python", python, "install", "--no-compile", package)
    assert any(tmp_path.glob("env/lib/*/site-packages/jaxint/py.typed"))

    assert json.loads(run(python, "-c", _PRINT_EXAMPLES)) == example_texts()
    (tmp_path / "a.toml").write_text(run(python.with_name("jaxint"), "example", "rain-cir-italy"))
    run(python.with_name("jaxint"), "run", "a.toml", "--report", "rain.html")
    if source == "wheel":
        return

    assert "least back-off" in run(python.with_name("jaxint"), "demo")
    for name, text in example_texts().items():
        (tmp_path / name).write_text(text)
    results = map(json.loads, run(python, "-c", _RUN_ALL, *example_texts()).splitlines())
    assert all(
        n.startswith(result["model"]) for n, result in zip(example_texts(), results, strict=True)
    )
