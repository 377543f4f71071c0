PYTHON ?= python3
BIN := .venv/bin
KERNEL_TESTS := $(addprefix tests/,exact hull schedule search steady)

.PHONY: run install test test-bounds test-wheel lint bench

run: .venv/core-installed
	$(BIN)/solvermap build
	$(BIN)/solvermap lookup 2500 --map maps/su_lin_20.parquet

install: .venv/extras-installed

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# An index out of range in a kernel is otherwise silent.
test-bounds: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --numprocesses 2 --dist loadfile $(KERNEL_TESTS)

test-wheel:
	$(PYTHON) scripts/try_wheel.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python scripts/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/extras-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[serve,dask,dev]"
	touch $@ .venv/core-installed
