PYTHON ?= python3
EXPERIMENT ?= default
BIN := .venv/bin
INSTALL := $(BIN)/pip install --constraint requirements.lock

.PHONY: bench test lint perf lock

bench: .venv/installed
	$(BIN)/snakemake --cores 8 all --config experiment=$(EXPERIMENT)
	@$(BIN)/python -m latentseal.bench.running.launch $(EXPERIMENT)

test: lint
	$(BIN)/pytest $(PYTEST_FLAGS)

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

perf: .venv/installed-for-tests
	$(BIN)/pytest benchmarks $(PYTEST_FLAGS)

lock:
	{ echo '# The tested versions, as constraints for pip. `make lock` writes this file.'; \
	  $(BIN)/pip list --format=freeze --exclude-editable --exclude pip --exclude setuptools; } > requirements.lock

.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or newer is needed: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-for-tests: .venv/installed tests/oracles.txt
	$(INSTALL) --editable '.[dev]'
	$(INSTALL) --no-deps --requirement tests/oracles.txt
	touch $@
