"""Whatever times its appointments get, the spans that come of a formula imply it."""

from math import inf

import numpy as np
import pytest

from stl_admm_planner.generators.nested import NAMES, nested_mission, random_task
from stl_admm_planner.stl.appointments import Appointment, appointment_for, in_order, sides
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.normal_form import leaves, normal_form
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Constant, Not

EDGE = 1e-6


def is_plain(formula):
    return isinstance(formula, Constant)


def spans_of(now, rng):
    order, times = in_order(now.then), []
    spans = [(formula, 0.0, dwell) for formula, dwell in now.stays]
    for each, after in order:
        since = 0.0 if after is None else times[after]
        ends = each.earliest, min(each.latest, each.earliest + 9)
        times.append(since + rng.choice([*ends, rng.uniform(*ends)]))
        spans += [(formula, since, times[-1]) for formula in each.before]
        spans += [(formula, times[-1], times[-1] + dwell) for formula, dwell in each.stays]
    return spans


def least_signals(task, spans):
    """Each literal holds only where it must."""
    signals = {(leaf.name, inside): [] for leaf, inside in leaves(task)}
    for formula, first, last in sorted(spans, key=lambda span: span[1]):
        ((leaf, inside),) = leaves(formula)
        assert isinstance(formula, Not) != inside
        own = signals[leaf.name, inside]
        if own and first - EDGE <= own[-1][1]:
            own[-1] = own[-1][0], max(own[-1][1], last + EDGE)
        else:
            own.append((first - EDGE, last + EDGE))
    return signals


@pytest.mark.parametrize("seed", range(4))
def test_the_spans_imply_the_formula(seed):
    rng, (scenario, flight), checked = np.random.default_rng(seed), nested_mission(0), 0
    for _ in range(150):
        task = normal_form(parse(text := random_task(rng, 3), NAMES))
        monitor = Monitor(task, scenario.regions, flight)
        for side in sides(task, is_plain)[:4]:
            if now := appointment_for(side, is_plain, ""):
                assert monitor.leeway(least_signals(task, spans_of(now, rng))) is not None, text
                checked += 1
    assert checked > 150


def test_the_order_goes_by_deadline_and_keeps_each_after_its_forerunner():
    second = Appointment(0, 4, text="second")
    roots = [
        Appointment(0, inf, text="last"),
        Appointment(0, 3, then=(second,), text="first"),
        Appointment(0, 5, text="between"),
    ]
    found = [(each.text, after) for each, after in in_order(roots)]
    assert found == [("first", None), ("between", None), ("second", 0), ("last", None)]
