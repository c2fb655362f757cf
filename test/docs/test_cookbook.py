"""Every example of the cookbook, as it is printed."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from certified import planned

from stl_admm_planner import certify
from stl_admm_planner.io.scenario_file import scenario_from_mapping

PAGE = (Path(__file__).parents[2] / "docs" / "cookbook.md").read_text()
(WORLD,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
(PROGRAM,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
TASKS = [task.replace("\\|", "|") for task in re.findall(r"\| `(.+)` \|$", PAGE, re.MULTILINE)]


def test_no_row_is_overlooked():
    rows = [line for line in PAGE.splitlines() if line.startswith("| ")]
    assert len(TASKS) == len(rows) - rows.count("| To say | Write |") > 0


@pytest.mark.parametrize("task", TASKS)
def test_each_pattern_is_planned(task):
    result = planned(scenario_from_mapping(yaml.safe_load(WORLD)), task=task)
    assert result.spatial_robustness > 0


def test_the_replanning_example_goes_round_what_the_old_plan_hits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mission.yaml").write_text(WORLD)
    names = {}
    exec(PROGRAM, names)
    changed = replace(names["mission"], obstacles=names["rest"].obstacles)
    assert certify(changed, names["old"]).faults
    assert not certify(changed, names["whole"]).faults
