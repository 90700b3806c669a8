PYTHON ?= python3
UV ?= $(shell command -v uv)
BIN := .venv/bin
SUMMARY := .venv/summary.txt

# Compiled bytecode makes every kernel start three times sooner; pip compiles by default.
ifeq ($(UV),)
CREATE := $(PYTHON) -m venv .venv
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
else
CREATE := $(UV) venv --quiet --seed --allow-existing --python $(PYTHON) .venv
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python
endif

SOURCES := $(shell find lib notebooks -type f -not -path '*/__pycache__/*' -not -path '*/.*')
# Folders are listed too, so that a deleted result brings a rebuild.
RESULTS := results notebooks $(shell find results 2>/dev/null)

.PHONY: all test lint lab bench lock clean help
.NOTPARALLEL:

all: $(SUMMARY) ## Rebuild results/ if anything changed, and print the audit's summary
	@cat $(SUMMARY)

$(SUMMARY): .venv/core.stamp $(SOURCES) $(RESULTS)
	@$(BIN)/robustcred reproduce > $@.new
	@mv $@.new $@ && touch $@

results:

# Two workers take the files in the order given, so that the quick doctests fill the end.
test: .venv/test.stamp .venv/lab.stamp ## Unit tests, strict nbval, and fresh results against the committed ones
	OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 SYMPY_CACHE_SIZE=100000 \
		$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder \
		--nbval --nbval-current-env --doctest-modules notebooks/*.ipynb tests lib

lint: .venv/test.stamp ## ruff on all code and notebooks, mypy and the layers on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lab: .venv/lab.stamp ## Open the lessons in JupyterLab
	@$(BIN)/jupyter trust notebooks/*.ipynb > /dev/null # or stored figures stay hidden
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) \
		--LabApp.default_url=/lab/tree/start.ipynb notebooks

bench: .venv/bench.stamp ## Time the package beside its baselines and peers
	$(BIN)/python benchmarks/run.py $(ONLY)

lock: ## Rewrite requirements.lock from pyproject.toml (needs uv)
	uv pip compile --quiet --all-extras --universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate pyproject.toml -o requirements.lock

clean: ## Remove the environment and caches; results/ stays
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-6s %s\n", $$1, $$2}' Makefile

.venv/core.stamp: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.12")'
	@echo "Installing the pinned packages into .venv"
	@test -x $(BIN)/pip || $(CREATE)
	@$(INSTALL) -c requirements.lock -e .
	@touch $@

.venv/%.stamp: .venv/core.stamp
	@echo "Installing the $* tools into .venv"
	@$(INSTALL) -c requirements.lock -e '.[$*]'
	@touch $@
