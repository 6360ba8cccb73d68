PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile
LIBRARY := $(addprefix tests/,data life inference models planning papers plots analysis cli)

.PHONY: book test newest bench record lowest pins

book: .venv/installed
	@$(BIN)/degradlib book

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/degradlib book
	$(PYTEST)
	$(MAKE) newest

# The library's own tests again on pandas 3, which a plain install gets. The book's copulas holds .venv to pandas 2.
newest: .venv/installed
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target _build/newest --no-deps "pandas==3.1.*"
	PYTHONPATH=$(CURDIR)/_build/newest $(PYTEST) $(LIBRARY)

bench: .venv/installed
	$(BIN)/python benchmarks/run.py

record: .venv/installed
	PYTHONPATH=benchmarks $(BIN)/python -c "import record; record.write()"

# The library's own tests, on the oldest versions that pyproject.toml allows.
lowest: .venv/installed
	$(BIN)/uv venv --clear --python $(BIN)/python _build/lowest
	$(BIN)/uv pip install --python _build/lowest --resolution lowest-direct -e . "pytest>=8.2" "mpmath>=1.3" "statsmodels>=0.14.4"
	_build/lowest/bin/pytest $(LIBRARY)

pins: .venv/installed
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o requirements.txt

# uv does the installing, because it takes seconds where pip takes minutes.
.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'degradlib needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	@touch $@
