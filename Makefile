# Every target sets up what it needs in $(VENV). See docs/development.md.

PYTHON ?= python3
# Tests at once. Those of the nodes mostly wait, so this pays on two cores too.
JOBS ?= 3
# A module of bench/ with a main is a benchmark. Those left out here are run by themselves.
BENCH ?= $(filter-out closed_loop sitl soak tuning,$(basename $(notdir $(shell grep -l '^if __name__' bench/*.py))))

ifdef ROS_DISTRO
# Use the sourced ROS, and keep to the major version of numpy that its messages were built with.
VENV ?= .venv-$(ROS_DISTRO)
VENV_OPTIONS = --system-site-packages
KEEP = $(shell $(PYTHON) -c "import numpy; print(f'numpy=={numpy.__version__[0]}.*')")
else
VENV ?= .venv
endif

BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(KEEP:%='%') --editable

# Set by the ROS wheels of another environment, this would keep ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench soak clean

demo: $(VENV)/.product
	$(BIN)/quadobs demo

test: lint
	$(BIN)/python -m pytest -n $(JOBS) --dist worksteal $(ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.development
	@status=0; for name in $(BENCH); do \
	    printf '\n## %s\n\n' "python -m bench.$$name"; $(BIN)/python -m bench.$$name || status=1; \
	done; exit $$status

soak: $(VENV)/.development
	$(BIN)/python -m bench.soak

clean:
	rm -rf .venv .venv-* build dist out *.egg-info

$(VENV)/.product: setup.py package.xml
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(INSTALL) '.[all]'
	touch $@

$(VENV)/.development: $(VENV)/.product
	$(INSTALL) '.[all,test,lint,bench]'
	touch $@
