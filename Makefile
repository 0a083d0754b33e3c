# Each target sets up what it needs in .venv. Choose an interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --disable-pip-version-check

.PHONY: run test quick lint docs wheel kernels

# make run DATA=path/to/recordings ARGS="--port 9000"
run: .venv/installed
	$(BIN)/hth serve $(if $(DATA),--data-dir "$(DATA)") $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

quick: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# Compiled once here, and not by each test process at the same time.
kernels: .venv/installed
	$(BIN)/python -m hth_app.web.warmup

wheel: .venv/installed-dev
	$(BIN)/python -m tests.installed

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Set PYTHON=.")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | .venv/pyvenv.cfg
	$(INSTALL) --quiet -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(INSTALL) --quiet -r requirements-dev.txt
	touch $@
