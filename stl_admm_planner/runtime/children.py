"""The environment in which a child Python finds the same code as this one."""

import os
import sys


def child_environment() -> dict[str, str]:
    """`python -c` and `-m` would look in the working folder first, and may find another release.

    Python 3.10 does so all the same.
    """
    return {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
