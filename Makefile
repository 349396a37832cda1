PYTHON ?= python3
BIN := .venv/bin
MEMBERS := core $(wildcard plugins/* plugins_contrib/*)

.PHONY: install demo test lint generated test-install

install: .venv/installed

.venv/installed: constraints.txt requirements-dev.txt $(MEMBERS:%=%/pyproject.toml)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet -c constraints.txt --no-build-isolation $(MEMBERS:%=-e ./%)
	touch $@

demo: install
	$(BIN)/hubplan example cold-region demo
	$(BIN)/hubplan run demo/study.yaml --out demo/result

test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(MEMBERS:%=%/src)
	$(BIN)/lint-imports

# The schemas and the reference pages. A test fails when they are stale.
generated: install
	$(BIN)/python docs/generate.py

# Installs into clean environments, so it takes some minutes and a package index.
test-install: install
	$(BIN)/pytest -n auto --dist loadfile tests/install/installing.py tests/install/alone.py
