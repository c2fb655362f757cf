"""The path at which `demos.replanning` was first released."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("stl_admm_planner.demos.replanning")
