PYTHON ?= python3
CONDA ?= micromamba
VENV ?= .venv
BIN := $(VENV)/bin
CODE := assets models pipelines readers report simulate sql traffic warehouse

.PHONY: setup demo test test-quick test-cmdstan servers bench lint format docs wheel-trial constraints

# The editable install is a tree of links, so it is renewed whenever the list of files changes.
setup: $(VENV)/.dependencies
	@find $(CODE) -type f -not -name '*.pyc' | sort | cat - pyproject.toml > $(VENV)/.files.new
	@cmp -s $(VENV)/.files.new $(VENV)/.files || { \
		$(BIN)/pip install --quiet --quiet --no-deps --no-build-isolation --editable . \
			--config-settings editable_mode=strict && cp $(VENV)/.files.new $(VENV)/.files; }

$(VENV)/.dependencies: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --quiet --disable-pip-version-check --upgrade pip 'setuptools>=77'
	$(BIN)/pip install --quiet --quiet --constraint constraints.txt --editable '.[dev]' \
		--config-settings editable_mode=strict
	@rm -f $(VENV)/.files
	@touch $@

demo: setup
	$(BIN)/searisk demo demo

# The tests already fill every core, and the libraries' idle threads spin.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder

test: setup
	$(PYTEST)

test-quick: setup
	$(PYTEST) -m 'not slow'

bench: setup
	$(BIN)/python benchmarks/pipeline.py $(VENV)/bench
	$(BIN)/python benchmarks/nmea.py

test-cmdstan: setup $(VENV)/stan/bin/cmdstan
	XDG_CACHE_HOME=$(abspath $(VENV))/cache $(CONDA) run --prefix $(abspath $(VENV))/stan \
		$(BIN)/pytest tests/models/test_besetting_engines.py

$(VENV)/stan/bin/cmdstan:
	$(CONDA) create --quiet --yes --prefix $(abspath $(VENV))/stan --override-channels --channel conda-forge 'cmdstan>=2.37'

# The tests of S3 and PostgreSQL start these servers, and are skipped without them.
servers: setup $(VENV)/servers/bin/postgres

$(VENV)/servers/bin/postgres:
	$(CONDA) create --quiet --yes --prefix $(abspath $(VENV))/servers --override-channels --channel conda-forge seaweedfs postgresql

# mypy runs outside the checkout, so that it sees the code under its installed name only.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(VENV) && bin/mypy --config-file $(CURDIR)/pyproject.toml

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: setup
	$(BIN)/python -m searisk.warehouse.reference docs

wheel-trial: setup
	PYTHON=$(abspath $(BIN))/python bash .ci/wheel-trial

constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
