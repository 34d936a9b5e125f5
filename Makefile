PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: setup demo test lab lint browser-test install-test

setup: .venv/ready

.venv/ready: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --constraint constraints.txt --editable '.[dask,test,dev]'
	touch $@

demo: setup
	"$(BIN)/pdc" demo

test: setup
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses 2 --dist loadfile --nbval --nbval-current-env tests course solutions
	"$(BIN)/pdc" check

# Jupyter refuses to start as root, as in a container, unless it is told to.
lab: setup
	"$(BIN)/jupyter" lab course/00-getting-started.ipynb --notebook-dir . $(if $(filter 0,$(shell id -u)),--allow-root)

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# Needs Chromium on PATH, or named by PDC_CHROMIUM.
browser-test: setup
	"$(BIN)/pytest" -m browser tests/browser

# Builds new environments, so it needs the package index.
install-test: setup
	"$(BIN)/pytest" -m install tests/test_install.py
