"""The files that describe the package agree with each other."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from stl_admm_planner.cli.main import main

ROOT = Path(__file__).parent.parent


def test_ros_pip_and_the_command_give_one_version(capsys):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert f'\nversion = "{version}"\n' in (ROOT / "pyproject.toml").read_text()
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["--version"])
    assert capsys.readouterr().out == f"stl-admm {version}\n"


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("msg/*"), *ROOT.glob("action/*")]), ids=lambda path: path.name
)
def test_every_field_has_a_comment(path):
    lines = path.read_text().splitlines()
    for above, line in zip(["", *lines], lines, strict=False):
        assert not re.match(r"\w", line) or above.startswith("#"), line


def test_the_colcon_route_installs_all_that_pip_does():
    project = (ROOT / "pyproject.toml").read_text().split("\ndependencies = [")[1].split("\n]")[0]
    keys = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    (from_pip,) = re.findall(r"^pip install (.*)", (ROOT / "docs" / "ros.md").read_text(), re.M)
    in_rosdep = {"pillow": "pil", "pycollada": "collada", "pyyaml": "yaml"}
    for name in [*re.findall(r'"([a-z][\w-]*)', project), "rotorpy"]:
        assert f"python3-{in_rosdep.get(name, name)}" in keys or name in from_pip, name
