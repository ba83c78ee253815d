PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
BENCHMARKS ?= cycles long_logs machines odd quality paper speed scaling release kernels long exact \
	stream single_samples kafka flink soak live

.PHONY: demo test test-runners lint docs kafka flink bench pins

demo: $(INSTALLED)
	@$(BIN)/motiflet demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not runner and not slow"

# Flink and Prism, with their crashes, and the other slow tests. RUNNER_TESTS picks fewer.
RUNNER_TESTS ?= runner or slow
test-runners: $(INSTALLED)
	$(BIN)/pytest -m "$(RUNNER_TESTS)"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(INSTALLED)
	$(BIN)/mkdocs build

kafka:
	@exec $(PYTHON) -m deploy.local.kafka

flink: $(INSTALLED)
	@exec $(BIN)/python -m deploy.local.flink

bench: $(INSTALLED)
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

pins: $(INSTALLED)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra all --extra dev --output-file constraints.txt pyproject.toml

$(INSTALLED): pyproject.toml setup.py constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: run make PYTHON=python3.12")'
	@echo "Installing into .venv, once. This takes a minute or two." >&2
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[all,dev]"
	@touch $@
