"""The type of /tf: that of tf2_msgs, or else the stand-in that CMakeLists.txt builds."""

import ctypes
import functools
import importlib
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import stl_admm_planner


@functools.cache
def tf_message_type() -> Any:
    """None if there is neither, as after a build against a tf2_msgs that has since gone."""
    if find_spec("tf2_msgs") is None:
        folders = (Path(each, "stand_in") for each in stl_admm_planner.__path__)
        if (folder := next(filter(Path.is_dir, folders), None)) is None:
            return None
        sys.path.append(str(folder))
        # ROS opens these by name. They are on no search path, but one that is loaded is found.
        for library in sorted(folder.glob("lib*__rosidl_typesupport_*_c.so")):
            ctypes.CDLL(str(library))
    return importlib.import_module("tf2_msgs.msg").TFMessage
