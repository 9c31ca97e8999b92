PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-thorough test-exhaustive test-compiled test-newest test-all docs bench

demo: $(VENV)/.has-package
	$(BIN)/jaxint demo

PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

test: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(PYTEST) -m "not thorough"

test-thorough: $(VENV)/.has-test
	$(PYTEST) -m "thorough and not exhaustive"

test-exhaustive: $(VENV)/.has-test
	$(PYTEST) -m exhaustive

# The other tests turn most of XLA's optimisations off, to compile sooner.
test-compiled: $(VENV)/.has-test
	$(PYTEST) tests/test_published.py tests/models --full-compiler -m accuracy

# For another Python: make test-newest PYTHON=python3.14 VENV=.venv-newest
test-newest: $(VENV)/.has-contract
	$(BIN)/python -c "import jax, sys; print('Python', sys.version.split()[0], 'JAX', jax.__version__)"
	$(PYTEST) tests/backend tests/test_contract*.py tests/test_examples.py tests/test_graph_sizes.py \
	  tests/test_manual.py::test_examples_run[README.md] -m "not thorough or newest"

test-all: test test-thorough test-exhaustive test-compiled

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# It is quicker for Python to compile the modules that the tests use than for pip to compile all.
unexport PYTHONDONTWRITEBYTECODE
$(VENV)/.has-test: PIP_FLAGS = --no-compile
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[$*]"
	touch $@
