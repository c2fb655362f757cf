# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
# Run the checkout's code. Only the generated interfaces come from the installed copy.
STL_ADMM := $(BIN)/python -m stl_admm_planner.cli
INSTALLED := $(VENV)/.installed

# Left over from another environment's ROS wheels, this would keep ours from loading.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench install clean

# Fly a maze. The results are in out/.
demo: $(INSTALLED)
	$(STL_ADMM) demo maze

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The report is out/benchmarks/report.md. For example, ARGS="--quick" or ARGS="--data FOLDER".
bench: $(INSTALLED)
	$(BIN)/pip show --quiet drake 2>/dev/null || $(BIN)/pip install --quiet ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py CMakeLists.txt package.xml $(wildcard msg/* action/* launch/* config/*)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	rm -rf build/lib.*
	@echo "Installing, and building the ROS interfaces. This takes a few minutes."
	$(BIN)/pip install --quiet ".[ros,test]"
	touch $@

clean:
	rm -rf $(VENV) build dist install log out *.egg-info
