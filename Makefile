# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
# Run the checkout's code. Only the generated interfaces come from the installed copy.
STL_ADMM := $(BIN)/python -m stl_admm_planner.cli
INSTALLED := $(VENV)/.installed
INTERFACES := CMakeLists.txt package.xml $(wildcard msg/* action/* launch/* config/*)

# Every dependency at its floor, with ROS 2 Jazzy. The floors have wheels for Python 3.10 and 3.11.
OLDEST := $(abspath .venv-oldest)
OLDEST_PYTHON ?= $(shell PYENV_VERSION=3.10 python3.10 -c 'import sys; print(sys.executable)' 2>/dev/null || echo $(PYTHON))
OLDEST_PYTEST := . $(OLDEST)/colcon/install/local_setup.sh && STL_ADMM_REQUIRE_ROS=1 $(OLDEST)/bin/python -m pytest

# Left over from another environment's ROS wheels, this would keep ours from loading.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test test-floors test-jazzy lint bench install install-oldest clean

# Fly a maze. The results are in out/.
demo: $(INSTALLED)
	$(STL_ADMM) demo maze

test: $(INSTALLED)
	$(BIN)/python -m pytest

# Plan, plot and read every kind of file.
test-floors: install-oldest
	$(OLDEST_PYTEST) test/runtime/test_compiled.py test/viz/test_plot.py test/io/test_map_file.py \
		test/io/test_*_forms.py test/cli/test_cli.py::test_plan_draw_and_check

# Serve the action, and fly a demo.
test-jazzy: install-oldest
	$(OLDEST_PYTEST) test/ros/test_ros_action.py test/ros/test_ros_reading.py \
		test/ros/test_ros_demo.py::test_a_maze_is_flown_end_to_end

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The report is out/benchmarks/report.md. For example, ARGS="--quick" or ARGS="--data FOLDER".
bench: $(INSTALLED)
	$(BIN)/pip show --quiet drake 2>/dev/null && $(BIN)/pip show --quiet ortools 2>/dev/null \
		|| $(BIN)/pip install --quiet ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py $(INTERFACES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	rm -rf build/lib.*
	@echo "Installing, and building the ROS interfaces. This takes a few minutes."
	$(BIN)/pip install --quiet ".[ros,test]"
	touch $@

install-oldest: $(OLDEST)/.built

$(OLDEST)/.installed: .ci/oldest.txt
	test -x $(OLDEST)/bin/pip || $(OLDEST_PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/pip install --quiet --no-compile -r $<
	touch $@

# From a copy, since Jazzy's build refuses a numpy that lies inside the source folder.
$(OLDEST)/.built: $(OLDEST)/.installed $(INTERFACES)
	rm -rf $(OLDEST)/colcon
	mkdir -p $(OLDEST)/colcon/src
	cp -r CMakeLists.txt package.xml action config examples launch msg resource stl_admm_planner $(OLDEST)/colcon/src
	cd $(OLDEST)/colcon && PATH="$(OLDEST)/bin:$$PATH" AMENT_PREFIX_PATH=$(OLDEST) CMAKE_PREFIX_PATH=$(OLDEST) \
		colcon build --cmake-args -GNinja -DBUILD_TESTING=OFF -DPython3_EXECUTABLE=$(OLDEST)/bin/python
	touch $@

clean:
	rm -rf $(VENV) $(OLDEST) build dist install log out *.egg-info
