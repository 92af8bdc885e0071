PYTHON ?= python3
VENV ?= .venv
# Pyomo looks for glpsol on the PATH.
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: example test test-slow test-browser lint docs

example: $(VENV)/.has-glpk
	$(VENV)/bin/python examples/press_shop.py

# Compiling comes first, since each worker would otherwise do it for itself.
test: $(VENV)/.has-test
	$(VENV)/bin/python -m pyomo_sched compile
	$(VENV)/bin/python -m pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/.has-test
	$(VENV)/bin/python -m pyomo_sched compile
	$(VENV)/bin/python -m pytest -q -n 2 --dist worksteal -m slow

test-browser: $(VENV)/.has-test $(VENV)/.has-browser
	$(VENV)/bin/python -m pytest -q tests/browser

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/.has-docs
	$(VENV)/bin/python -m sphinx -q -E -W --keep-going docs docs/_build

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: setup.cfg | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@
