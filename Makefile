PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test queries

# Garver's system through a local Neo4j, which is fetched and started on demand.
demo: $(VENV)/.core
	$(BIN)/lspc run examples/garver6

# Lint, types and every test. The tests start their own Neo4j.
test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal $(PYTEST_ARGS)

# Copy the fragments in queries/internal into each query of the library that uses them.
queries: $(VENV)/.core
	$(BIN)/python -m lspc.queries.shared

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[all,dev]'
	touch $@ $(VENV)/.core
