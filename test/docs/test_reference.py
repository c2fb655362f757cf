"""The API reference is what the docstrings say."""

import dataclasses
import re
import runpy
from pathlib import Path

import pytest

import stl_admm_planner

DOCS = Path(__file__).parents[2] / "docs"
PUBLIC = [getattr(stl_admm_planner, name) for name in stl_admm_planner.__all__]


def test_the_page_is_current():
    made = runpy.run_path(str(DOCS / "make_reference.py"))["page"]()
    assert (DOCS / "python.md").read_text() == made, "run python -m docs.make_reference"
    headings = re.findall(r"^### (?:class )?(\w+)", made, re.M)
    assert sorted(headings) == stl_admm_planner.__all__


@pytest.mark.parametrize(
    "kind", [*filter(dataclasses.is_dataclass, PUBLIC)], ids=lambda k: k.__name__
)
def test_every_field_is_explained(kind):
    explained = re.findall(r"^ +(\w+): |`(\w+)`", kind.__doc__, re.M)
    fields = {field.name for field in dataclasses.fields(kind)}
    assert fields - {name for pair in explained for name in pair} == set()
