PYTHON ?= python3
VENV ?= .venv
SLOW ?= slow
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint benchmark clean

demo: $(VENV)/.installed
	$(BIN)/hydrobess run paper --out results/paper

test: $(VENV)/.test-tools
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(VENV)/.test-tools
	$(BIN)/pytest -q -n 2 -m "$(SLOW)"

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/.installed
	$(BIN)/pip install --quiet -e ".[benchmark]"
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hydrobess needs Python 3.11 or newer: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.test-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[test]"
	touch $@ $(VENV)/.installed
