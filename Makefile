PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench

run: $(VENV)/.run
	$(BIN)/platoon run

# One worker more than cores fills the time in which tests wait for nodes and browsers. Tests that
# are paced by the clock run after those.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q platoon_nodes
	$(BIN)/python test/warm_up.py
	$(BIN)/pytest -n $$(($$(nproc) + 1)) --dist worksteal -m "not realtime"
	$(BIN)/pytest -n 3 --dist worksteal -m realtime

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: setup.py | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[ros]'
	touch $@

$(VENV)/.dev: setup.py | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[all,dev]'
	touch $@ $(VENV)/.run
