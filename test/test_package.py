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
