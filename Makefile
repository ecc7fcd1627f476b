# Each target sets up what it needs in .venv.

PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Packages are installed uncompiled, so Python must keep the bytecode of what it imports.
unexport PYTHONDONTWRITEBYTECODE
KERNELS := setup.py $(wildcard csrc/*.h $(addprefix graverfold/kernels/*.,pyx pxd pxi))
COUNT ?= 100000
SEED ?= 0
OPTIONS ?=

.PHONY: demo test lint bench campaign sanitize installs

demo: .venv/built
	$(BIN)/python examples/demo.py

test: .venv/built .venv/group-test
	$(BIN)/pytest -n auto $(OPTIONS)

lint: .venv/built .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/built .venv/group-bench
	$(BIN)/pytest benchmarks --seed $(SEED) -m "not million" $(OPTIONS)

campaign: .venv/built .venv/group-test
	$(BIN)/python -m tests.campaign --count $(COUNT) --seed $(SEED)

sanitize: .venv/built .venv/group-test
	bash .ci/sanitize $(OPTIONS)

installs: $(BIN)/pip
	bash .ci/installs

$(BIN)/pip:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1" "setuptools>=77" "Cython>=3.3"

.venv/group-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --group $*
	touch $@

# The first build comes with the install. Later ones compile only what has changed.
.venv/built: $(KERNELS) | $(BIN)/pip
	test -e $@ || $(BIN)/pip install --quiet --no-compile --no-build-isolation --editable .
	test ! -e $@ || $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@
