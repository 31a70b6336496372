PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-warm-up test-paced test-unpaced test-further soak lint bench

run: $(VENV)/.run
	$(BIN)/platoon run

# The tests start hundreds of processes, which should not each compile the same Python. Keeping
# freed memory saves NumPy a page fault for each page of each large array.
test soak: export PYTHONDONTWRITEBYTECODE :=
test soak: export GLIBC_TUNABLES := glibc.malloc.trim_threshold=268435456:glibc.malloc.mmap_threshold=33554432

test: $(VENV)/.dev
	$(MAKE) --jobs=3 --keep-going --output-sync --no-print-directory \
		test-warm-up test-paced test-unpaced

# Tests that need the compiled loop wait for this lock, and the others run meanwhile.
test-warm-up:
	flock test/warm_up.py nice -n 3 $(BIN)/python test/warm_up.py

# Tests that are paced by the clock mostly wait. The others use that time, at a lower priority.
test-paced:
	$(BIN)/pytest -m realtime test/rig

# One worker more than cores fills the time in which tests wait for nodes and browsers. Each takes
# whole files, so that what a file's tests share is made once.
test-unpaced:
	nice $(BIN)/pytest -n $$(($$(nproc) + 1)) --dist loadfile --no-loadscope-reorder -m "not realtime"

# What CI runs: also the dear tests, most of which start many processes.
test-further:
	PLATOON_FURTHER=1 $(MAKE) test

# Every test with all its seeds and cases, and then the random campaigns.
soak: $(VENV)/.dev
	PLATOON_SOAK=1 $(MAKE) test
	$(BIN)/python test/emergencies.py 2000
	$(BIN)/python test/emergencies.py 2000 hills
	$(BIN)/python test/entries.py 1000
	$(BIN)/python test/sequences.py 500
	$(BIN)/python test/mixtures.py 0 250
	$(BIN)/python test/analysis/certificate/attack.py 200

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
	$(BIN)/pip install --editable '.[ros]'
	touch $@

$(VENV)/.dev: setup.py | $(BIN)/python
	$(BIN)/pip install --editable '.[all,dev]'
	touch $@ $(VENV)/.run
