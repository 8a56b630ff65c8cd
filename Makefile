PYTHON ?= python3
EXPERIMENT ?= default
BIN := .venv/bin
# pip compiles on one core. This uses all that pip leaves idle, and passes over the libraries' own tests and any
# unparsable sample.
COMPILE := nice $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests?/' .venv/lib latentseal baselines attacks || true
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint requirements.lock
LARGEST := torch|triton|torchvision|transformers|scipy|pyarrow|llvmlite|pandas|sympy|opencv-python-headless
PYTEST := $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder

.PHONY: bench install test pytest test-gpu test-full lint perf lock

bench: .venv/installed
	@$(BIN)/latentseal bench --experiment $(EXPERIMENT) $(BENCH_FLAGS)

install: .venv/installed-for-tests

# `make -j2 test` runs the two side by side.
test: lint pytest

pytest: .venv/installed-for-tests
	$(PYTEST) $(PYTEST_FLAGS)

test-gpu: .venv/installed-for-tests
	$(BIN)/pytest tests/gpu --gpu real $(PYTEST_FLAGS)

test-full: lint
	$(PYTEST) --full $(PYTEST_FLAGS)

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

perf: .venv/installed-for-tests
	$(BIN)/pytest benchmarks $(PYTEST_FLAGS)

lock:
	{ echo '# The tested versions, as constraints for pip. `make lock` writes this file.'; \
	  $(BIN)/pip list --format=freeze --exclude-editable --exclude pip --exclude setuptools; } > requirements.lock

$(BIN)/pip:
	@$(PYTHON) -I latentseal/support/platforms.py
	$(PYTHON) -m venv .venv

# pip unpacks on one core, so the largest wheels go in first, in two streams. The whole install then checks them.
define UNPACK_LARGEST
@echo "Installing about 6 GB into .venv, which takes a few minutes."
@if [ "$$(uname -sm)" = "Linux x86_64" ] && ! $(BIN)/pip show -qq torch; then \
  $(INSTALL) --no-deps $$(grep -E '^(nvidia|cuda)-' requirements.lock) & \
  $(INSTALL) --no-deps $$(grep -E '^($(LARGEST))==' requirements.lock); wait; fi
endef

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(UNPACK_LARGEST)
	@$(COMPILE) & $(INSTALL) --editable . && wait
	@$(COMPILE)
	touch $@

.venv/installed-for-tests: pyproject.toml requirements.lock tests/oracles.txt | $(BIN)/pip
	$(UNPACK_LARGEST)
	@$(COMPILE) & $(INSTALL) --editable '.[dev]' && wait
	$(INSTALL) --no-deps --requirement tests/oracles.txt
	@$(COMPILE)
	touch .venv/installed $@
