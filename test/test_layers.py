"""Imports run one way, and only the ROS shell and the demos know of ROS."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "stl_admm_planner"
# A folder or module imports only from the rows above its own.
LAYERS = [
    "errors",
    "runtime",
    "geometry",
    "scenario options result",
    "stl team",
    "maps graph certificate",
    "search solver validation generators",
    "traffic",
    "planning io execution",
    "convex diagnosis viz",
    "teams",
    "planner",
    "api sim msg action",
    "ros inspection",
    "demos",
    "cli __init__",
]
ROW = {name: row for row, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", sorted({p.stem for p in PACKAGE.glob("[a-z]*")} - {"py"}))
def test_imports_run_one_way(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for top, *rest in imports(path):
            if top == "stl_admm_planner" and rest[0] != part:
                assert ROW[rest[0]] < ROW[part], f"{path.name} imports {rest[0]}"
            if top == "rclpy" or top.endswith(("_msgs", "_interfaces")):
                assert part in ("ros", "demos"), f"{path.name} imports {top}"
