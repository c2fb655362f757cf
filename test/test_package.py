"""The files that describe the package agree with each other."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parent.parent


def test_ros_and_pip_give_one_version():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert f'\nversion = "{version}"\n' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("msg/*"), *ROOT.glob("action/*")]), ids=lambda path: path.name
)
def test_every_field_has_a_comment(path):
    lines = path.read_text().splitlines()
    for above, line in zip(["", *lines], lines, strict=False):
        assert not re.match(r"\w", line) or above.startswith("#"), line


def test_the_launch_file_names_what_is_installed():
    launch = ElementTree.parse(ROOT / "launch" / "planner.launch.xml")
    text = ElementTree.tostring(launch.getroot(), encoding="unicode")
    assert set(re.findall(r"\$\(var (\w+)\)", text)) == {a.get("name") for a in launch.iter("arg")}
    assert (ROOT / re.search(r'find-pkg-share stl_admm_planner\)/([^"]+)', text)[1]).is_file()
    assert (ROOT / "resource" / launch.find("node").get("exec")).is_file()
