PYTHON ?= python3
BIN := .venv/bin
# Marks of what .venv holds: all that serves, or that and the development tools.
SERVES := .venv/serves
INSTALLED := .venv/installed

.PHONY: run test test-postgresql test-system lint format constraints

run: $(or $(wildcard $(INSTALLED)),$(SERVES))
	$(BIN)/mendwise serve

test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

# Needs MENDWISE_TEST_DATABASE_URL: a server on which the tests may create and drop databases.
test-postgresql: $(INSTALLED)
	@test -n "$$MENDWISE_TEST_DATABASE_URL" || { echo "Set MENDWISE_TEST_DATABASE_URL first."; exit 1; }
	$(BIN)/pytest tests/service

# Real processes, a browser, fuzzing, installs and the examples in the docs.
test-system: $(INSTALLED)
	$(BIN)/pytest -m system -rs

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# Pin whatever is installed now.
constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(SERVES): PACKAGE := .
$(INSTALLED): PACKAGE := .[dev]
$(SERVES) $(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Mendwise needs Python 3.11 or later.")'
	@echo "Installing into .venv. This is done once, and takes a minute or so."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --disable-pip-version-check --constraint constraints.txt --editable '$(PACKAGE)'
	@touch $@
