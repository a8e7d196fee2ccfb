PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install install-bench demo test test-slow lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

install-bench: install
	$(BIN)/python -m pip install --quiet --editable '.[dev,bench]'

demo: install
	$(BIN)/metaopt sweep examples/demo.toml --out results/demo
	$(BIN)/metaopt compare results/demo --out results/demo-report

test: install
	$(BIN)/pytest -n 2 -m 'not slow'

test-slow: install
	$(BIN)/pytest -n 2 -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy metaopt problems
