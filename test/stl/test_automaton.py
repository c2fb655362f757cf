"""The automata against the monitor, on random tasks and random curves."""

from math import inf

import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.monitor import robustness
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.obligations import BEFORE
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import And, Constant, Not, Region

STEP = 0.125
TIMES = np.arange(-1.5, 13, STEP)
REGIONS = {"A": Box([-9, -9], [0, 9]), "B": Box([-9, -9], [9, 0]), "C": Box([-1, -1], [1, 1])}


def truth(condition, points):
    if isinstance(condition, Constant):
        return np.full(len(points), condition.value)
    if isinstance(condition, Region):
        return REGIONS[condition.name].depth(points) > 0
    if isinstance(condition, Not):
        return ~truth(condition.operand, points)
    join = np.all if isinstance(condition, And) else np.any
    return join([truth(operand, points) for operand in condition.operands], axis=0)


def accepts(automaton, trajectory, theta):
    """Run each component on a grid of times, taking any number of edges at each."""
    points = trajectory(TIMES)
    holds = sum(truth(each, points) << bit for bit, each in enumerate(automaton.conditions))

    def runs(initial):
        current = {(initial, ())}
        for now, true in zip(TIMES.tolist(), holds.tolist(), strict=True):
            pending, current = list(current), set()
            for index, resets in pending:
                location, clocks = automaton.locations[index], {0: 0.0, **dict(resets)}
                late = any(now > clocks[t[0]] + t[1] + t[2] * theta for t, *_ in location.deadlines)
                if location.label & ~true or late or (index, resets) in current:
                    continue
                current.add((index, resets))
                for edge in (automaton.edges[e] for e in location.edges):
                    if all(
                        (side * (now - clocks[t.clock] - t.offset - t.theta * theta) <= 0)
                        for side, t in edge.guards
                    ):
                        live = automaton.locations[edge.target].live
                        kept = [
                            (c, now if edge.resets >> c & 1 else clocks[c])
                            for c in range(live.bit_length())
                            if live >> c & 1
                        ]
                        pending.append((edge.target, tuple(kept)))
        return any(automaton.locations[index].accepting for index, _ in current)

    return any(all(map(runs, start)) for start in automaton.starts)


def window(rng):
    first = rng.choice([0, 0, 1, 2])
    return f"[{first},{first + rng.choice([0, 1, 2, 3, inf])}]"


def condition(rng):
    return rng.choice(["A", "B", "C", "!A", "!C", "(A | C)", "(B & !C)", "(A -> B)", "!(A | B)"])


def flat_task(rng, depth):
    if depth:
        return f"({flat_task(rng, depth - 1)} {rng.choice(['&', '|'])} {flat_task(rng, depth - 1)})"
    operator = rng.choice(["F{}", "G{}", "F{} G{}", f"{condition(rng)} U{{}}"])
    return f"({operator.format(window(rng), window(rng))} {condition(rng)})"


def nested_task(rng, depth):
    if depth == 0:
        return condition(rng)
    operator = rng.choice(["F", "G", "U", "&", "|", "F", "G"])
    left = "" if operator in "FG" else nested_task(rng, rng.integers(depth))
    text = f"({left} {operator}{window(rng) * (operator in 'FGU')} {nested_task(rng, depth - 1)})"
    return "!" * (rng.random() < 0.25) + text


def random_curve(rng):
    corners = rng.uniform(-2, 2, (4, 2))
    return Trajectory(np.stack([corners[:-1], corners[1:]], axis=1), [1.5, 1.5, 1.5])


def blur(trajectory):
    return np.abs(np.diff(trajectory(TIMES), axis=0)).max()


@pytest.mark.parametrize("seed", range(40))
def test_the_flat_fragment_is_accepted_exactly_when_it_holds(seed):
    rng = np.random.default_rng(seed)
    task = parse(flat_task(rng, seed % 4), REGIONS)
    automaton = Automaton(normal_form(task))
    for _ in range(5):
        curve = random_curve(rng)
        spatial, _ = robustness(task, REGIONS, curve, None)
        if abs(spatial) > blur(curve):
            assert accepts(automaton, curve, 0.0) == (spatial > 0), task.text


@pytest.mark.parametrize("theta", [0.0, 0.5])
@pytest.mark.parametrize("seed", range(40))
def test_what_is_accepted_holds_even_when_flown_early_or_late(seed, theta):
    rng = np.random.default_rng(seed)
    while True:  # running an automaton on a grid takes time exponential in its clocks
        text = nested_task(rng, 2 + seed % 2)
        if text.count("U") > 1:
            continue
        automaton = Automaton(normal_form(parse(text, REGIONS)))
        if max(location.live.bit_count() for location in automaton.locations) <= 2:
            break
    for _ in range(3):
        curve = random_curve(rng)
        if accepts(automaton, curve, theta):
            # The task on a curve that starts one second later, shifted by up to theta either way.
            rest = np.repeat(curve.control_points[:1, :1], 2, axis=1)
            later = Trajectory(np.concatenate([rest, curve.control_points]), [1, *curve.durations])
            shifted = parse(f"G[{1 - theta},{1 + theta}] ({text})", REGIONS)
            assert robustness(shifted, REGIONS, later, None)[0] > -blur(curve), text


@pytest.mark.parametrize("seed", range(30))
def test_the_normal_form_keeps_the_robustness(seed):
    rng = np.random.default_rng(seed)
    task, curve = parse(nested_task(rng, 3), REGIONS), random_curve(rng)
    values = [robustness(form, REGIONS, curve, None)[0] for form in (task, normal_form(task))]
    assert values[1] == pytest.approx(values[0], rel=1e-3, abs=1e-5)


def test_a_dwell_is_bounded_by_its_own_clock():
    automaton = Automaton(normal_form(parse("F[1,15] G[0,5] A", REGIONS)))
    enter, leave = automaton.edges
    assert [(side, *time) for side, time in enter.guards] == [(BEFORE, 0, 15, -1)]
    assert [time[1:] for _, time in leave.guards] == [(5, 0), (6, 1)]
    assert enter.resets == 1 << leave.guards[0][1].clock


def test_disjunctions_are_not_multiplied_out():
    names = [f"R{i}" for i in range(40)]
    pairs = [f"(F[0,{i + 1}] R{2 * i} | F[0,50] R{2 * i + 1})" for i in range(20)]
    automaton = Automaton(normal_form(parse(" & ".join(pairs), names)))
    assert len(automaton.starts) == 1
    assert len(automaton.locations) < 10 * len(pairs)


def test_too_many_operators_are_refused():
    task = "!(" + " U[1,2] ".join("AB" * 5) + ")"
    with pytest.raises(InputError, match="temporal operators"):
        Automaton(normal_form(parse(task, REGIONS)))


def test_a_task_may_have_more_conditions_than_a_word_has_bits():
    names = [f"R{i}" for i in range(200)]
    automaton = Automaton(normal_form(parse(" & ".join(f"F {name}" for name in names), names)))
    assert len(automaton.conditions) == 201
    assert len(automaton.locations) < 5 * len(names)
