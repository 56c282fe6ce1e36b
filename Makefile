PYTHON ?= python3
BIN := .venv/bin

# DDS stays on this machine. The demo, tests and benchmarks each pick a private domain.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: setup demo test bench

setup: .venv/installed

.venv/installed: setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[ros,tools,dev]"
	touch $@

demo: setup
	$(BIN)/nongauss demo

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy nongauss_estimation
	$(BIN)/python -m compileall -q nongauss_estimation  # Once, even under PYTHONDONTWRITEBYTECODE.
	$(BIN)/pytest --numprocesses 4 --dist loadgroup --no-loadscope-reorder

bench: setup
	$(BIN)/python -m benchmarks
