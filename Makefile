PYTHON ?= python3
BIN := .venv/bin
LOCKED = --quiet --constraint requirements.lock --editable '.[$(1)]'
install_extra = $(BIN)/uv pip install --compile-bytecode --python $(BIN)/python $(LOCKED) \
	|| $(BIN)/pip install --disable-pip-version-check $(LOCKED)

.PHONY: run test test-lowest install lint docs lock

run: install
	@$(BIN)/deftly run --progress

test: install
	$(BIN)/pytest -n auto

# The tests, with each dependency at the lowest version that pyproject.toml allows. TESTS picks some of them.
test-lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet --python build/lowest --resolution lowest-direct pyproject.toml > build/lowest/pins.txt
	$(BIN)/uv pip install --quiet --python build/lowest --constraint build/lowest/pins.txt --editable '.[dev]'
	build/lowest/bin/pytest -n auto $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: install
	$(call install_extra,docs)
	$(BIN)/python -m deftly.config.reference > docs/reference.md
	$(BIN)/python -m docs.site.api > docs/api.md
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site docs build/manual
	@echo "Manual: $(CURDIR)/build/manual/index.html"

install: .venv/installed

# Compiling now makes every later start about three times quicker.
.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Deftly needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(call install_extra,dev)
	$(BIN)/python -m compileall -q src
	touch $@

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock
