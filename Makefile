# Each target builds the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

MARKET := --spot 100 --strike 90 --maturity 0.1 --rate 0.1 --sigma 0.12 --nu 0.2
PYTEST := $(BIN)/python -m pytest -n auto --dist loadgroup

.PHONY: demo test test-slow sweep lint wheel bench notebooks

demo: $(VENV)/.core
	$(BIN)/mellin derive european_call --model symmetric_vg
	$(BIN)/mellin generate
	$(BIN)/mellin price european_call --model symmetric_vg $(MARKET) --digits 30
	$(BIN)/mellin verify european_call --model symmetric_vg --digits 30

test: $(VENV)/.with-test
	$(PYTEST)

test-slow: $(VENV)/.with-test
	$(PYTEST) -m "slow and not sweep"

sweep: $(VENV)/.with-test
	$(PYTEST) -m sweep
	$(BIN)/mellin verify --digits 30

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/mellin generate --check

wheel: $(VENV)/.with-lint
	bash .ci/check-package $(BIN)/python

bench: $(VENV)/.with-test $(VENV)/.with-bench
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit 1; done

notebooks: $(VENV)/.with-test $(VENV)/.with-bench
	$(BIN)/python tests/test_notebooks.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.core
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
