PYTHON ?= python3
BIN := .venv/bin
# A test that hangs is stopped, with its traceback.
PYTEST := pytest -q -n 2 --timeout 300

.PHONY: demo test lint wheel floors bench

demo: .venv/run
	$(BIN)/sojourn run scenarios/bank.toml --set task=compare --report bank-report.html

test: .venv/test
	$(BIN)/$(PYTEST)

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the sdist, and the wheel from that, then tries the wheel as a user would.
wheel: .venv/tools
	rm -rf dist
	$(BIN)/python -m build --quiet
	.ci/try-install $(BIN)/python dist/*.whl

# The tests on the oldest Python and the oldest packages that pyproject.toml allows.
floors: .venv/tools
	$(BIN)/uv venv -q --clear --python 3.11 build/floors
	$(BIN)/uv pip install -q --python build/floors --resolution lowest-direct -e ".[test]"
	NUMBA_CACHE_DIR="$(CURDIR)/build/floors/kernels" build/floors/bin/$(PYTEST)

bench: .venv/benchmark
	$(BIN)/python benchmarks/solver/run.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "sojourn needs Python 3.11 or newer, and $(PYTHON) is $$($(PYTHON) -V 2>&1 | grep ^Python || echo missing)." \
	        "Name another, as in: make $(or $(MAKECMDGOALS),demo) PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

# Each of these files marks a set of packages as installed.
.venv/run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/test .venv/lint .venv/benchmark: .venv/%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	touch $@

.venv/tools: | $(BIN)/pip
	$(BIN)/pip install -q "build>=1.4" "uv>=0.8"
	touch $@
