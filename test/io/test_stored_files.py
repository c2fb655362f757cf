"""Files that a release wrote open whole in every later one. Never write `stored/` anew."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from stl_admm_planner import (
    certify,
    certify_team,
    load_map,
    load_plan,
    load_scenario,
    load_team,
    load_team_plan,
    plan,
    save_cover,
    save_plan,
    save_scenario,
    save_team_plan,
)

STORED = Path(__file__).parent.parent / "stored"


def holds(new, old):
    """Whether a document has all that an older one has. It may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == pytest.approx(old, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "load", "save"),
    [
        ("format-1/scenario.yaml", load_scenario, save_scenario),
        ("format-1/plan.json", load_plan, save_plan),
        ("format-1/no-plan.json", load_plan, save_plan),
        ("format-1/cover.json", load_map, save_cover),
        ("format-2/team-plan.json", load_team_plan, save_team_plan),
    ],
)
def test_nothing_is_lost(name, load, save, tmp_path):
    old, new = STORED / name, tmp_path / Path(name).name
    save(load(old), new)
    parse = json.loads if name.endswith(".json") else yaml.safe_load
    assert holds(*(parse(each.read_text()) for each in (new, old)))


def test_they_still_mean_the_same():
    folder = STORED / "format-1"
    scenario, stored = load_scenario(folder / "scenario.yaml"), load_plan(folder / "plan.json")
    certificate = certify(scenario, stored.trajectory)
    assert not certificate.faults
    assert certificate.spatial == pytest.approx(stored.spatial_robustness, rel=1e-3)
    covered = replace(scenario, workspace=None, obstacles=(), map=load_map(folder / "cover.json"))
    assert not certify(scenario, plan(covered).trajectory).faults


def test_a_teams_plan_still_means_the_same():
    stored = load_team_plan(STORED / "format-2/team-plan.json")
    certificate = certify_team(load_team(STORED / "format-2/team.yaml"), stored.trajectories)
    assert not certificate.faults
    assert certificate.spatial == pytest.approx(stored.spatial_robustness, rel=1e-3)
