PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: setup demo test lab lint browser-test install-test
.NOTPARALLEL:

# Each target installs what it needs into .venv. `make setup` installs everything.
setup: .venv/ready

# The variable is cleared so that Python saves what it compiles: see the note on compiling below.
demo: .venv/has-course
	PYTHONDONTWRITEBYTECODE= "$(BIN)/pdc" demo

test: .venv/has-dask .venv/has-test
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses 2 --dist loadfile --no-loadscope-reorder \
		--nbval --nbval-current-env tests course solutions
	"$(BIN)/pdc" check

# Jupyter refuses to start as root, as in a container, unless it is told to.
lab: .venv/has-course
	PYTHONDONTWRITEBYTECODE= "$(BIN)/jupyter" lab course/00-getting-started.ipynb --notebook-dir . $(if $(filter 0,$(shell id -u)),--allow-root)

# mypy reads the types of Dask.
lint: .venv/has-lint .venv/has-dask
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/lint-imports"
	"$(BIN)/mypy"

# Needs Chromium on PATH, or named by PDC_CHROMIUM.
browser-test: .venv/has-test .venv/has-browser
	"$(BIN)/pytest" -m browser tests/browser

# Builds new environments, so it needs the package index.
install-test: .venv/has-test .venv/has-packaging
	"$(BIN)/pytest" -m install tests/test_install.py

# Installing. An empty file in .venv records each part that is there.

PIP = "$(BIN)/python" -m pip
WHAT = --quiet --constraint constraints.txt --editable

# uv is much faster than pip. One on PATH is used, or else pip fetches it. uv does not read pip's
# settings, so it is left out where they replace the package index. `make USE_UV=no` also does that.
USE_UV ?= $(shell $(PIP) config list | grep -qE '\.(index-url|no-index)=' && echo no || echo yes)
UV_INSTALL = [ "$(USE_UV)" != no ] \
	&& { command -v uv >/dev/null || $(PIP) install --quiet --constraint constraints.txt uv; } \
	&& uv pip install --python "$(BIN)/python"
install = $(UV_INSTALL) $(WHAT) '$1' || { echo "Using pip, which takes longer."; $(PIP) install $(WHAT) '$1'; }

# uv does not compile what it installs. Python does that at the first import and saves the result,
# but a student's confined process cannot save it, and would compile again for every notebook. So
# the libraries that notebooks import are compiled here, and for the tests all libraries are.
FOR_NOTEBOOKS = IPython PIL charset_normalizer flexcache flexparser ipywidgets matplotlib \
	mpl_toolkits mpmath numpy openpyxl pint scipy sympy
compile = cd .venv/lib/python3*/site-packages && { "$(BIN)/python" -m compileall -qq -j0 -x /tests/ $1 || true; }

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-course: pyproject.toml constraints.txt | .venv/bin/pip
	@echo "Installing the course into .venv"
	@$(call install,.)
	@$(call compile,$(FOR_NOTEBOOKS))
	@touch $@

# The extras of pyproject.toml.
EXTRAS = $(addprefix .venv/has-,dask test lint browser packaging)

$(EXTRAS): .venv/has-%: .venv/has-course
	@echo "Installing the $* extra into .venv"
	@$(call install,.[$*])
	@$(if $(filter test,$*),$(call compile,.))
	@touch $@

.venv/ready: pyproject.toml constraints.txt | .venv/bin/pip
	@echo "Installing everything into .venv"
	@$(call install,.[dev])
	@$(call compile,.)
	@touch .venv/has-course $(EXTRAS) $@
