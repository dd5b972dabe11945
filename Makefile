PYTHON ?= python3
BIN := .venv/bin
PAPER := configs/heat1d.yaml configs/heat2d.yaml

# The checks install without compiling, and then start many interpreters, which must be able to keep their bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: paper test quick lint bench wheel oldest

paper: .venv/.installed
	$(BIN)/fsplse simulate $(PAPER) configs/efficiency.yaml
	$(BIN)/fsplse sample $(PAPER)
	$(BIN)/fsplse report results/heat1d results/heat2d results/efficiency --out results/_report

test: .venv/.developing
	$(BIN)/pytest -q -n 2 --dist worksteal

quick: .venv/.developing
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.developing
	EFFORT=$(EFFORT) $(BIN)/python -m benchmarks $(ONLY)

wheel: | $(BIN)/python
	.ci/check-install $(abspath $(BIN))/python wheel

oldest: | $(BIN)/python
	.ci/check-oldest $(abspath $(BIN))/python $(ONLY)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fsplse needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	touch $@ .venv/.installed
