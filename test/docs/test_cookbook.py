"""Every example of the cookbook, as it is printed."""

import functools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from certified import planned

from stl_admm_planner import certify
from stl_admm_planner.io.scenario_file import scenario_from_mapping

PAGE = (Path(__file__).parents[2] / "docs" / "cookbook.md").read_text()
(WORLD,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
(PROGRAM,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
ROWS = [
    [cell.strip(" `").replace("\\|", "|") for cell in line[1:-1].split(" | ")]
    for line in PAGE.splitlines()
    if line.endswith("` |")
]
TASKS = [row[-1] for row in ROWS if len(row) == 2]
CATALOGUE = {row[0]: row[-1] for row in ROWS if len(row) == 3}

# The regions that are watched, and the order in which the plan may enter them, by their initials.
ORDERS = {
    "Visit": ("KLS", "KSL|SKL"),
    "Sequenced visit": ("KLS", ".*L.*K.*S"),
    "Ordered visit": ("KLS", "L+K[LK]*S"),
    "Strict ordered visit": ("KLS", "LKS"),
    "Fair visit": ("KS", "S?KSKS?"),
    "Patrolling": ("DKS", "(?=(.*S){2})(?=(.*K){2})(?=(.*D){2}).*"),
    "Sequenced patrolling": ("DKS", "(.*S.*K.*D){2}.*"),
    "Ordered patrolling": ("DKS", "(D+S+K+){2,}D*S*"),
    "Strict ordered patrolling": ("DKS", "(DSK){2,}(DS?)?"),
    "Fair patrolling": ("KS", "S?(KS){2,}K?"),
    "Past avoidance": ("LS", "L+S"),
    "Global avoidance": ("HKS", "SK"),
    "Future avoidance": ("HKS", "H+SK"),
    "Upper restricted avoidance": ("KLO", "OLOK"),
    "Lower restricted avoidance": ("K", "K{3,}"),
    "Exact restricted avoidance": ("K", "KK"),
    "Instant reaction": ("LO", "OL"),
    "Delayed reaction": ("LS", "SL"),
    "Prompt reaction": ("KLS", "SKL|LSK"),
    "Bound reaction": ("LO", "OL"),
    "Bound delay": ("KS", "SK"),
    "Wait": ("DS", "DS"),
}


def test_no_row_is_overlooked():
    rows = [line for line in PAGE.splitlines() if line.startswith("| ")]
    assert len(TASKS) + len(CATALOGUE) == sum(not row.endswith("| Write |") for row in rows)
    assert set(CATALOGUE) == set(ORDERS)


@pytest.mark.parametrize("task", TASKS)
def test_each_pattern_is_planned(task):
    result = planned(scenario_from_mapping(yaml.safe_load(WORLD)), task=task)
    assert result.spatial_robustness > 0


@functools.cache
def flight(pattern):
    return planned(scenario_from_mapping(yaml.safe_load(WORLD)), task=CATALOGUE[pattern])


def stays(pattern, region):
    return [visit for visit in flight(pattern).visits if visit.region == region]


@pytest.mark.parametrize("pattern", ORDERS)
def test_each_pattern_of_the_catalogue_makes_its_visits_in_order(pattern):
    watched, order = ORDERS[pattern]
    initials = (
        "O" if visit.region == "Door" else visit.region[0] for visit in flight(pattern).visits
    )
    assert re.fullmatch(order, "".join(each for each in initials if each in watched))


def test_reactions_come_on_time():
    (sample,), (key,) = stays("Prompt reaction", "Sample"), stays("Prompt reaction", "Key")
    assert key.enter - sample.enter <= 6
    (sample,), (key,) = stays("Bound delay", "Sample"), stays("Bound delay", "Key")
    assert 5 <= key.enter - sample.enter <= 8
    assert 5 <= key.leave - sample.leave <= 8
    assert stays("Wait", "Dock")[0].leave >= 5


def test_reactions_come_in_their_place():
    (door,) = stays("Instant reaction", "Door")
    assert (
        flight("Instant reaction").trajectory(np.linspace(door.enter, door.leave))[:, 2].min() >= 3
    )
    (door,) = stays("Bound reaction", "Door")
    x = flight("Bound reaction").trajectory(np.array([door.enter, door.leave]))[:, 0]
    assert x == pytest.approx([8, 8.5], abs=1e-3)


@pytest.mark.parametrize(
    "pattern", ["Patrolling", "Ordered patrolling", "Strict ordered patrolling"]
)
@pytest.mark.parametrize("region", ["Dock", "Key", "Sample"])
def test_patrols_come_round_in_time(pattern, region):
    visits = stays(pattern, region)
    left = [0.0, *(visit.leave for visit in visits)]
    assert max(visit.enter - since for visit, since in zip(visits, left, strict=False)) <= 25
    assert left[-1] >= 60


def test_the_replanning_example_goes_round_what_the_old_plan_hits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mission.yaml").write_text(WORLD)
    names = {}
    exec(PROGRAM, names)
    changed = replace(names["mission"], obstacles=names["rest"].obstacles)
    assert certify(changed, names["old"]).faults
    assert not certify(changed, names["whole"]).faults
