PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run serve test test-extended lint install

run: install
	$(BIN)/pipesmith run pipesmith/examples/widmoser.json

serve: install
	$(BIN)/pipesmith serve

test: .venv/.test-tools
	$(BIN)/pytest -q -n 2 --dist loadfile

test-extended: .venv/.test-tools
	$(BIN)/pytest -q -m extended

lint: .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pipesmith needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	@touch $@

.venv/.test-tools: .venv/.installed
	$(PIP) --editable '.[test]'
	@touch $@
