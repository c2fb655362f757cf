"""The visits that are read off a task."""

from math import inf

import pytest

from stl_admm_planner.search.errands import errands_of
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.parser import parse


@pytest.mark.parametrize(
    ("task", "expected"),
    [
        ("F[2,9] G[0,3] A", {"A": (2, 9, 3, "", inf)}),
        ("G[4,6] A & G !B", {"A": (4, 4, 2, "", inf)}),
        ("F G A", {"A": (0, inf, inf, "", inf)}),
        ("F[0,5] (A & F[1,7] B)", {"A": (0, 5, 0, "", inf), "B": (1, 12, 0, "A", 7)}),
        ("F A & G (A -> F[0,8] B)", {"A": (0, inf, 0, "", inf), "B": (0, inf, 0, "A", 8)}),
        ("!B U[0,9] A", {"A": (0, 9, 0, "", inf)}),
        ("G (A -> F B)", {}),
        ("G[0,5] A", {}),
    ],
)
def test_windows_dwells_and_predecessors(task, expected):
    found = {
        "".join(e.regions): (
            e.earliest, e.latest, e.dwell, "".join(n for b in e.after for n in b.regions), e.lag,
        )
        for e in errands_of(normal_form(parse(task, {"A", "B"})))
    }  # fmt: skip
    assert found == expected
