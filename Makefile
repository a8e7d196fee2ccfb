PYTHON ?= python3
LOWEST_PYTHON ?= python3.12
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install install-bench install-lowest demo test test-slow lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

# moptipy needs numpy 1, so it gets an environment of its own. The other peers come with `install`.
install-bench: install
	test -x .venv-moptipy/bin/python || $(PYTHON) -m venv .venv-moptipy
	.venv-moptipy/bin/python -m pip install --quiet moptipy==0.9.113

# A plain install with every dependency at its lower bound, for tests/test_lowest_versions.py.
install-lowest:
	test -x .venv-lowest/bin/python || $(LOWEST_PYTHON) -m venv .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml >.venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt .
	rm -rf build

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
