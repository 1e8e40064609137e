PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
LOWEST := $(VENV)-lowest
DEMO := altitude hohmann spheres cubic circle-line
GALLERY := transfer position roots minimize

.PHONY: demo test test-lowest lint reports guides bench-setup

demo: $(READY)
	$(BIN)/swarmeng run $(DEMO:%=scenarios/%.toml)

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(if $(DATA),--data="$(DATA)")

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q -n auto --maxprocesses 4

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reports: $(READY)
	$(BIN)/python docs/gallery.py $(GALLERY:%=scenarios/%.toml)
	$(BIN)/python docs/screenshot.py

guides: $(READY)
	$(BIN)/python docs/walkthroughs.py

bench-setup: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# Each "name>=version" that users install is held at exactly that version.
$(LOWEST)/constraints.txt: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	extras = project['optional-dependencies']; \
	print('\n'.join(project['dependencies'] + extras['web'] + extras['cluster']).replace('>=', '=='))" > $@

$(LOWEST)/.installed: $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $< --editable ".[test]"
	touch $@
