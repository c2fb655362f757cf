# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
SCENARIO ?= examples/puzzle.yaml

BIN := $(VENV)/bin
# Run the checkout's code. Only the generated interfaces come from the installed copy.
STL_ADMM := $(BIN)/python -m stl_admm_planner.cli
INSTALLED := $(VENV)/.installed

# Left over from another environment's ROS wheels, this would keep ours from loading.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint install clean

# Send a mission through the action. DDS stays on this machine, in a domain of its own.
demo: export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
demo: export ROS_STATIC_PEERS :=
demo: export ROS_DOMAIN_ID := 87
demo: $(INSTALLED)
	mkdir -p out
	$(STL_ADMM) serve & server=$$!; trap 'kill $$server; wait' EXIT; \
	$(STL_ADMM) send $(SCENARIO) -o out/plan.json --plot out/plan.png
	$(STL_ADMM) check $(SCENARIO) out/plan.json
	@echo "The plan is in out/plan.json, and its picture in out/plan.png."

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py CMakeLists.txt package.xml $(wildcard msg/* action/*)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	rm -rf build/lib.*
	@echo "Installing, and building the ROS interfaces. This takes a few minutes."
	$(BIN)/pip install --quiet ".[ros,test]"
	touch $@

clean:
	rm -rf $(VENV) build dist install log out *.egg-info
