"""Files that a release wrote open whole in every later one. Never write `stored/` anew."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from stl_admm_planner import (
    certify,
    load_map,
    load_plan,
    load_scenario,
    plan,
    save_cover,
    save_plan,
    save_scenario,
)

pytestmark = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.parent.glob("stored/*")), ids=lambda path: path.name
)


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
        ("scenario.yaml", load_scenario, save_scenario),
        ("plan.json", load_plan, save_plan),
        ("no-plan.json", load_plan, save_plan),
        ("cover.json", load_map, save_cover),
    ],
)
def test_nothing_is_lost(folder, name, load, save, tmp_path):
    save(load(folder / name), tmp_path / name)
    parse = json.loads if name.endswith(".json") else yaml.safe_load
    assert holds(*(parse((each / name).read_text()) for each in (tmp_path, folder)))


def test_they_still_mean_the_same(folder):
    scenario, stored = load_scenario(folder / "scenario.yaml"), load_plan(folder / "plan.json")
    certificate = certify(scenario, stored.trajectory)
    assert not certificate.faults
    assert certificate.spatial == pytest.approx(stored.spatial_robustness, rel=1e-3)
    covered = replace(scenario, workspace=None, obstacles=(), map=load_map(folder / "cover.json"))
    assert not certify(scenario, plan(covered).trajectory).faults
