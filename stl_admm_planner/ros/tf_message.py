"""The type of /tf: that of tf2_msgs, or else the stand-in that CMakeLists.txt builds."""

import ctypes
import functools
import importlib
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from stl_admm_planner import msg


@functools.cache
def tf_message_type() -> Any:
    """None if there is neither, as after a build against a tf2_msgs that has since gone."""
    # Beside a linked script, resource/tf2_msgs passes for a package, but one with no origin.
    if (spec := find_spec("tf2_msgs")) is None or spec.origin is None:
        folder = Path(msg.__file__).parents[1] / "stand_in"  # beside what else was generated
        if not folder.is_dir():
            return None
        # ROS opens these by name. They are on no search path, but one that is loaded is found.
        for library in sorted(folder.glob("lib*__rosidl_typesupport_*_c.so")):
            ctypes.CDLL(str(library))
        sys.path.append(str(folder))
        try:
            importlib.import_module("tf2_msgs")
        finally:  # or a child that inherits the path would find the package, but not these
            sys.path.remove(str(folder))
    return importlib.import_module("tf2_msgs.msg").TFMessage
