"""Seeded random input is planned for or refused, and never raises anything but InputError.

For a longer run, set STL_ADMM_FUZZ to a number of seeds.
"""

import os
import random
import re

import pytest

from stl_admm_planner import Options, load_scenario, plan
from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.parser import parse

SEEDS = range(int(os.environ.get("STL_ADMM_FUZZ", "1")))
SCENARIO = """\
workspace: {min: [0, 0], max: [9, 9]}
obstacles: [{center: [5, 5], radius: 1}, {vertices: [[1, 6], [2, 8], [1, 8]]}]
regions:
  A: {min: [7, 7], max: [8, 8]}
  B: {A: [[1, 0], [0, 1], [-1, -1]], b: [8, 3, -8]}
flown: [{duration: 1, control_points: [[1, 2], [1, 1]]}]
start: [1, 1]
start_velocity: [0.5, 0]
goal: [8, 8]
horizon: 30
radius: 0.1
limits: {velocity: 3, acceleration: [6, 6]}
robustness: none
task: "F[0,20] G[0,1] A & (!A U[0,15] B)"
"""
NUMBERS = ["0", "-1", "2", "7.5", "1e-9", "1e-300", "1e6", "1e12", "-1e12", "1e300", "nan", "inf"]
PIECES = [
    *"AABFGU!~&|()[]{}:,#'\"\\\n\t\0◇□¬→\N{COMBINING ACUTE ACCENT}\N{SUPERSCRIPT TWO}",
    *["GF", "not", "and", "until", "true", "[0,1]", "_[1:2]", "x <= 3", "1 <", "-", "9" * 400],
    *["&a ", "*a", "<<: ", "!!", "? ", "---", "[]", "{}", "\\ud800", "\\UFFFFFFFF", "map: "],
]


def mutated(rng):
    text = SCENARIO.replace("none", rng.choice(["none", "spatial", "temporal"]))
    for _ in range(rng.randint(1, 2)):
        kind = rng.random()
        pattern = r"[\d.]+" if kind < 0.4 else r"(?m)^.*\n" if kind < 0.5 else r"\w+|\[[^[]*?\]|\W"
        start, end = rng.choice([found.span() for found in re.finditer(pattern, text)])
        piece = rng.choice(NUMBERS if kind < 0.4 else [""] if kind < 0.5 else PIECES)
        text = text[:start] + piece + text[end if kind < 0.8 else start :]
    return text


@pytest.mark.parametrize("seed", SEEDS)
def test_tasks(seed):
    rng, names, accepted = random.Random(seed), ["A", "B", "F", "U", "and"], 0
    for _ in range(5000):
        text = rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.randrange(6)))
        try:
            task = parse(text, names)
        except InputError as error:
            assert error.field == "task"
        else:
            accepted += 1
            assert parse(task.text, names) == task, text
    assert accepted > 50


@pytest.mark.parametrize("seed", SEEDS)
def test_scenarios(seed, tmp_path):
    rng, path, outcomes = random.Random(seed), tmp_path / "fuzz.yaml", set()
    for _ in range(100):
        path.write_text(mutated(rng), encoding="utf-8")  # what is left there is what failed
        try:
            outcomes.add(plan(load_scenario(path), Options(time_limit=0.5)).status)
        except InputError as error:
            assert error.field
            outcomes.add("refused")
    assert {"success", "refused"} <= outcomes
