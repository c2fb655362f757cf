"""The files that describe the package agree with each other."""

import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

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


def floors():
    """Of each package that pip installs with the planner or its demos."""
    project = (ROOT / "pyproject.toml").read_text()
    required = project.split("\ndependencies = [")[1].split("\n]")[0]
    listed = [*re.findall(r'"(.*?)"', required), *re.findall(r'"(rotorpy>.*?)"', project)]
    return dict(map(lower_bound, listed))


def lower_bound(text):
    requirement = Requirement(text)
    (bound,) = (each for each in requirement.specifier if each.operator in (">=", "=="))
    return requirement.name, Version(bound.version)


def test_ci_runs_on_every_floor():
    lines = (ROOT / ".ci" / "oldest.txt").read_text().splitlines()
    pins = dict(lower_bound(line) for line in lines if "==" in line and '"3.11"' not in line)
    assert {name: pins.get(name) for name in floors()} == floors()


def test_the_colcon_route_asks_for_every_floor_and_stays_on_numpy_1():
    manual = (ROOT / "docs" / "ros.md").read_text().replace("\\\n", "")
    (command,) = re.findall(r"^pip install (.*)", manual, re.M)
    asked = shlex.split(command)
    assert dict(map(lower_bound, asked)) == floors()
    (numpy,) = (each for each in map(Requirement, asked) if each.name == "numpy")
    assert "2.0" not in numpy.specifier
